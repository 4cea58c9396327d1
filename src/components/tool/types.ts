import type { ComponentType, ReactNode } from "react";
import type { ToolCall } from "../../message/types.ts";
import type { DeepPartial } from "../../utils/json.ts";

// By shape, so that a page needs only the type of its server's tools.
type InputOf<Tool> = Tool extends { execute?(input: infer Input, ...rest: never[]): unknown } ? Input : unknown;
type OutputOf<Tool> = Tool extends { execute?(...input: never[]): infer Output } ? AsJSON<Awaited<Output>> : unknown;

/** A value as it arrives: a `Date` is a string by then. */
type AsJSON<Value> = Value extends { toJSON(): infer Sent }
  ? Sent
  : Value extends object
    ? { [Key in keyof Value]: AsJSON<Value[Key]> }
    : Value;

type CallOf<Input, Output> = Omit<ToolCall, "state" | "args" | "result"> &
  (
    | { state: "streaming" | "cancelled" | "error"; args: DeepPartial<Input>; result?: undefined }
    | { state: "ready" | "needs-approval" | "running" | "denied"; args: Input; result?: undefined }
    | { state: "done"; args: Input; result: Output }
  );

/**
 * What a tool's component gets. With `typeof tools.weather`, `part.args` and `part.result` are typed by `part.state`.
 * `respond` gives a `ready` call its result.
 */
export type ToolProps<Tool = unknown> = [keyof Tool] extends [never]
  ? { part: ToolCall; respond: (result: unknown) => void }
  : { part: CallOf<InputOf<Tool>, OutputOf<Tool>>; respond: (result: OutputOf<Tool>) => void };

// A method's type, which a component with narrower props fits.
type AnyToolComponent =
  | ComponentType<ToolProps>
  | { render(props: { part: ToolCall; respond(result: unknown): void }): ReactNode | Promise<ReactNode> }["render"];

export type AnyToolComponents = Record<string, AnyToolComponent | undefined>;

export type ToolComponents<Tools> = [keyof Tools] extends [never]
  ? AnyToolComponents
  : { [Name in keyof Tools]?: (props: ToolProps<Tools[Name]>) => ReactNode };

/** What a call is doing, in words, by the tool's name. While it streams, `args` has only what has come. */
export type ToolLabels = Record<
  string,
  string | { label(call: Omit<ToolCall, "args"> & { args: Record<string, unknown> }): string }["label"]
>;
