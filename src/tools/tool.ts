import { getErrorMessage } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";
import { describeIssue, type StandardSchema } from "../protocol/standard-schema.ts";
import type { ToolDefinition } from "../model/model.ts";
import { toPortableSchema } from "../model/schemas/portable-schema.ts";
import type { Schema } from "../model/schemas/subschemas.ts";
import { validateAgainstSchema } from "../model/schemas/validate.ts";

/** What a tool gets beside its input. */
export type ToolContext = {
  /** Aborts when the answer is stopped. */
  signal: AbortSignal;
  callId: string;
  request: Request;
  /** Sends a `data` part to the message, for progress. The same `id` replaces it in place. */
  emit: (part: { name: string; id?: string; data: unknown }) => void;
};

/** A tool for `withTools`. */
export type ServerTool<Input = unknown, Output = unknown> = {
  /** Tells the model when to use it. */
  description?: string | undefined;
  /** Validates the model's arguments, and types `execute`. */
  input?: StandardSchema<Input> | undefined;
  /** JSON Schema for the model. Needed only when `input` cannot give it, as with valibot. With no `input`, it validates the arguments. */
  parameters?: object | undefined;
  /** Whether the user must agree first. */
  needsApproval?: boolean | Check<Input>["needsApproval"] | undefined;
  /** Runs the call. What it returns goes to the model and the browser as JSON. Without it, the browser runs the call. */
  execute?(input: Input, context: ToolContext): MaybePromise<Output>;
};

// A method, so that tools with different inputs fit in one record.
type Check<Input> = { needsApproval(input: Input, context: { request: Request }): MaybePromise<boolean> };

/**
 * Defines a tool, with `execute` typed from `input`.
 *
 * @example
 * tool({ description: "Today's weather", input: z.object({ city: z.string() }), execute: ({ city }) => forecast(city) })
 */
export function tool<Input = Record<string, unknown>, Output = unknown>(
  definition: ServerTool<Input, Output>,
): ServerTool<Input, Output> {
  return definition;
}

export function defineTool(name: string, { description, input, parameters }: ServerTool): ToolDefinition {
  if (!/^[\w-]{1,64}$/.test(name)) {
    throw new TypeError(`Providers refuse the tool name "${name}": use up to 64 letters, digits, _ and -.`);
  }
  const schema =
    parameters ?? (input ? input["~standard"].jsonSchema?.input({ target: "draft-07" }) : { properties: {} });
  if (!schema)
    throw new TypeError(`The input of the tool "${name}" gives no JSON Schema. Set its \`parameters\` option.`);
  if (![(schema as Schema).type ?? "object"].flat().includes("object")) {
    throw new TypeError(`The input of the tool "${name}" must be an object: providers take no other arguments.`);
  }
  return { name, ...(description && { description }), parameters: toPortableSchema(schema as Schema) };
}

/** A call whose arguments are right for its tool, or else what to tell the model. */
export type CheckedCall = { tool: ServerTool; args: unknown; input: unknown } | { error: string; thrown?: unknown };

export async function checkCall(
  tools: Record<string, ServerTool>,
  name: string,
  argsText: string,
): Promise<CheckedCall> {
  const found = Object.hasOwn(tools, name) ? tools[name] : undefined;
  if (!found) return { error: `There is no tool named "${name}". The tools are: ${Object.keys(tools).join(", ")}.` };
  const args = /^\s*(null\s*)?$/.test(argsText) ? {} : isWithinJSONLimits(argsText) && tryParse(argsText);
  if (!isObject(args)) return { error: "The arguments are not a valid JSON object." };
  try {
    const { value, issues } = (await found.input?.["~standard"].validate(args)) ?? { value: args };
    const faults = found.input
      ? issues?.map(describeIssue)
      : found.parameters && validateAgainstSchema(found.parameters, args);
    return issues || faults?.length
      ? { error: `Invalid arguments. ${faults!.join("; ")}` }
      : { tool: found, args, input: value };
  } catch (thrown) {
    return { error: getErrorMessage(thrown), thrown };
  }
}
