export const NAME = "aiSDK()";
export const PROVIDER = "ai-sdk";

export type Fields = Record<string, unknown>;
export type Prose = "text" | "reasoning";

/** What a UI message holds and our parts do not. Each is a `provider-state` part. */
export type Kept = {
  /** The route's own id for the message. */
  id?: string;
  /** A block with `fields`, and its place in all the text, or all the reasoning, of its step. */
  block?: [type: Prose, from: number, to: number];
  /** The latest call of this id has `fields`. */
  call?: string;
  /** By themselves, a whole part that we have no kind for. */
  fields?: Fields;
};
