// The types of an app's tool components and labels, inferred from the tools that its server defines.
import type { ComponentType, ReactNode } from "react";
import type { ToolCall } from "../../message/types.ts";
import type { DeepPartial } from "../../utils/json.ts";

// These match a tool by its shape, so that browser code needs no import from the server entry.
/** The type of a server tool's arguments. */
export type ToolInput<Tool> = Tool extends { execute?(input: infer Input, ...rest: never[]): unknown }
  ? Input
  : unknown;
/** The type of a server tool's result, as the browser receives it. */
export type ToolOutput<Tool> = Tool extends { execute?(...input: never[]): infer Output }
  ? AsJSON<Awaited<Output>>
  : unknown;

/** The type of a value after it has been sent as JSON. For example, a `Date` arrives as a string. */
export type AsJSON<Value> = Value extends { toJSON(): infer Sent }
  ? Sent
  : Value extends object
    ? { [Key in keyof Value]: AsJSON<Value[Key]> }
    : Value;

/** A tool call whose `args` and `result` are narrowed by its `state`. */
export type TypedCall<Input, Output> = Omit<ToolCall, "state" | "args" | "result"> &
  (
    | { state: "streaming" | "cancelled" | "error"; args: DeepPartial<Input>; result?: undefined }
    | { state: "ready" | "needs-approval" | "running" | "denied"; args: Input; result?: undefined }
    | { state: "done"; args: Input; result: Output }
  );

/**
 * The props of a tool's component. With `typeof tools.weather`, `part.args` and `part.result` are typed by `part.state`.
 * `respond` gives a `ready` call its result.
 */
export type ToolProps<Tool = unknown> = [keyof Tool] extends [never]
  ? { part: ToolCall; respond: (result: unknown) => void }
  : { part: TypedCall<ToolInput<Tool>, ToolOutput<Tool>>; respond: (result: ToolOutput<Tool>) => void };

// The second member is written as a method because TypeScript checks a method's parameters loosely (bivariantly). That
// lets a component that is typed for one tool fit.
/** A component that shows the calls of one tool, whatever the types of its input and output. */
export type AnyToolComponent =
  | ComponentType<ToolProps>
  | { render(props: { part: ToolCall; respond(result: unknown): void }): ReactNode | Promise<ReactNode> }["render"];

/** Components by tool name, for tools of any type. */
export type AnyToolComponents = Record<string, AnyToolComponent | undefined>;

/** Components by tool name, each typed from the matching entry of `Tools`. */
export type ToolComponents<Tools> = [keyof Tools] extends [never]
  ? AnyToolComponents
  : { [Name in keyof Tools]?: (props: ToolProps<Tools[Name]>) => ReactNode };

/** Descriptions of what a call is doing, by the tool's name. While the call streams, `args` is incomplete. */
export type ToolLabels = Record<
  string,
  string | { label(call: Omit<ToolCall, "args"> & { args: Record<string, unknown> }): string }["label"]
>;
