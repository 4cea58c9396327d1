/** The `provider` of the `provider-state` parts that hold a `UIMessageState`. */
export const UI_MESSAGE_PROVIDER = "ai-sdk";

/** Fields of a part of an AI SDK UI message. */
export type UIPartFields = Record<string, unknown>;

/** The two kinds of block whose content is streamed as text. */
export type BlockType = "text" | "reasoning";

/**
 * Data that an AI SDK UI message holds and a `ChatMessage` has no field for. It is stored in `provider-state` parts, so
 * that the next request can rebuild the UI message. Each one is of one of four kinds: `id` alone, `block` with `fields`,
 * `call` with `fields`, or `fields` alone.
 */
export type UIMessageState = {
  /** The id that the route gave the message. */
  id?: string;
  /** The block that `fields` belong to, as a range in all the text, or all the reasoning, of its step. */
  block?: [type: BlockType, from: number, to: number];
  /** The id of the tool call that `fields` belong to. If calls share the id, it means the latest before this part. */
  call?: string;
  /** Without `block` or `call`, these are a complete part of a type that `ChatMessage` does not have. */
  fields?: UIPartFields;
};
