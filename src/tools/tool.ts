// Defines what a server tool is, how it is described to a model, and how the model's arguments are validated.
import type { ToolDefinition } from "../model/model.ts";
import { toPortableSchema } from "../model/schemas/portable-schema.ts";
import type { Schema } from "../model/schemas/subschemas.ts";
import { validateAgainstSchema } from "../model/schemas/validate.ts";
import { getErrorMessage } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { describeIssue, type StandardSchema } from "../protocol/standard-schema.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";

/** The second argument of a tool's `execute`. */
export type ToolContext = {
  /** Aborts when the answer is stopped. */
  signal: AbortSignal;
  /** The id of this tool call. */
  callId: string;
  /** The browser's request. */
  request: Request;
  /** Adds a `data` part to the message, for example to show progress. A later part with the same `id` replaces it. */
  emit: (part: { name: string; id?: string; data: unknown }) => void;
};

/** A tool for `withTools`. */
export type ServerTool<Input = unknown, Output = unknown> = {
  /** Tells the model when to use the tool. */
  description?: string | undefined;
  /** A schema that validates the model's arguments and gives `execute` its input type. */
  input?: StandardSchema<Input> | undefined;
  /**
   * The JSON Schema that the model sees. It is needed only if `input` cannot produce one, as with valibot. Without
   * `input`, it also validates the arguments.
   */
  parameters?: object | undefined;
  // The function is declared as a method because TypeScript compares method parameters loosely, which lets tools with
  // different input types share one record.
  /** Whether the user must approve a call before it runs. A function decides for each call. */
  needsApproval?:
    boolean | { check(input: Input, context: { request: Request }): MaybePromise<boolean> }["check"] | undefined;
  /** Runs a call. Its return value is sent to the model and the browser as JSON. Without it, the browser runs the call. */
  execute?(input: Input, context: ToolContext): MaybePromise<Output>;
};

/** The result of validating a tool call. */
export type ValidatedToolCall =
  /** `args` is the JSON that the model sent, and `input` is what the tool's schema made of it. */
  | { tool: ServerTool; args: unknown; input: unknown }
  /** `error` is the message for the model. `thrown` is set if the validator itself threw. */
  | { error: string; thrown?: unknown };

const VALID_TOOL_NAME = /^[\w-]{1,64}$/;

/**
 * Defines a tool. It only returns its argument, so that TypeScript infers the input of `execute` from `input`.
 *
 * @example
 * tool({ description: "Today's weather", input: z.object({ city: z.string() }), execute: ({ city }) => forecast(city) })
 */
export function tool<Input = Record<string, unknown>, Output = unknown>(
  definition: ServerTool<Input, Output>,
): ServerTool<Input, Output> {
  return definition;
}

/** Builds the description of a tool that is sent to a model. Throws if providers would reject its name or schema. */
export function toToolDefinition(name: string, serverTool: ServerTool): ToolDefinition {
  if (!VALID_TOOL_NAME.test(name)) {
    throw new TypeError(`Providers refuse the tool name "${name}": use up to 64 letters, digits, _ and -.`);
  }
  const schema = getJSONSchema(serverTool);
  if (!schema) {
    throw new TypeError(`The input of the tool "${name}" gives no JSON Schema. Set its \`parameters\` option.`);
  }
  const allowedTypes = [schema.type ?? "object"].flat();
  if (!allowedTypes.includes("object")) {
    throw new TypeError(`The input of the tool "${name}" must be an object: providers take no other arguments.`);
  }
  const { description } = serverTool;
  return { name, ...(description && { description }), parameters: toPortableSchema(schema) };
}

function getJSONSchema({ input, parameters }: ServerTool): Schema | undefined {
  if (parameters) return parameters as Schema;
  if (input) return input["~standard"].jsonSchema?.input({ target: "draft-07" });
  return { properties: {} };
}

/** Finds the tool that a model called, and parses and validates the arguments. Problems are returned, never thrown. */
export async function validateToolCall(
  tools: Record<string, ServerTool>,
  name: string,
  argsText: string,
): Promise<ValidatedToolCall> {
  const serverTool = Object.hasOwn(tools, name) ? tools[name] : undefined;
  if (!serverTool) {
    return { error: `There is no tool named "${name}". The tools are: ${Object.keys(tools).join(", ")}.` };
  }
  const args = parseArguments(argsText);
  if (!isObject(args)) return { error: "The arguments are not a valid JSON object." };

  try {
    if (serverTool.input) {
      const { value, issues } = await serverTool.input["~standard"].validate(args);
      return issues ? toArgumentsError(issues.map(describeIssue)) : { tool: serverTool, args, input: value };
    }
    const problems = serverTool.parameters && validateAgainstSchema(serverTool.parameters, args);
    return problems?.length ? toArgumentsError(problems) : { tool: serverTool, args, input: args };
  } catch (thrown) {
    return { error: getErrorMessage(thrown), thrown };
  }
}

function parseArguments(argsText: string): unknown {
  // For a tool without parameters, some models send nothing or "null".
  const trimmed = argsText.trim();
  if (trimmed === "" || trimmed === "null") return {};
  return isWithinJSONLimits(argsText) ? tryParse(argsText) : undefined;
}

function toArgumentsError(problems: string[]): ValidatedToolCall {
  return { error: `Invalid arguments. ${problems.join("; ")}` };
}
