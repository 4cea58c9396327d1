import { isObject } from "../../utils/json.ts";

/** One block of OpenRouter's `reasoning_details`, or a streamed fragment of one. */
export type ReasoningDetail = {
  type?: string;
  format?: string;
  index?: number;
  text?: string;
  summary?: string;
  signature?: string;
};

/** The field that is streamed in fragments, for each type of block. Encrypted blocks arrive complete. */
const STREAMED_FIELDS = new Map<string | undefined, "text" | "summary">([
  ["reasoning.text", "text"],
  ["reasoning.summary", "summary"],
]);

/** Joins the streamed fragments of each reasoning block, because a signature is valid only for the complete text. */
export function joinReasoningDetails(fragments: unknown[]): ReasoningDetail[] {
  const blocks: ReasoningDetail[] = [];
  const details: ReasoningDetail[] = fragments.filter(isObject);
  for (const fragment of details) {
    const block = blocks.at(-1);
    const field = STREAMED_FIELDS.get(fragment.type);
    if (block && field && continuesBlock(block, fragment)) {
      block[field] = (block[field] ?? "") + (fragment[field] ?? "");
      block.format ??= fragment.format;
      if (fragment.signature) block.signature = fragment.signature;
    } else {
      blocks.push({ ...fragment });
    }
  }
  return blocks;
}

function continuesBlock(block: ReasoningDetail, fragment: ReasoningDetail): boolean {
  if (block.type !== fragment.type) return false;
  const bothHaveIndex = typeof block.index === "number" && typeof fragment.index === "number";
  if (bothHaveIndex && block.index !== fragment.index) return false;

  // `index` can be 0 on every block, and then only a signature shows that a block has ended.
  if (!block.signature || block.signature === fragment.signature) return true;
  const isEmptyFragment = !fragment.text && !fragment.signature;
  return isEmptyFragment;
}
