import { isObject } from "../../utils/json.ts";

/** One block of OpenRouter's `reasoning_details`, or a fragment of one. */
export type ReasoningDetail = {
  type?: string;
  format?: string;
  index?: number;
  text?: string;
  summary?: string;
  signature?: string;
};

function continues(last: ReasoningDetail, next: ReasoningDetail): boolean {
  const sameBlock = last.type === next.type && (last.index ?? next.index) === (next.index ?? last.index);
  // `index` can be 0 on all, and then only its signature shows that a block is over.
  return sameBlock && (!last.signature || last.signature === next.signature || (!next.text && !next.signature));
}

/** Joins the fragments of each block, since a signature holds only for the whole text. Encrypted blocks come whole. */
export function joinReasoningDetails(fragments: unknown[]): ReasoningDetail[] {
  const blocks: ReasoningDetail[] = [];
  for (const next of fragments.filter(isObject) as ReasoningDetail[]) {
    const last = blocks.at(-1);
    const field = next.type === "reasoning.text" ? "text" : next.type === "reasoning.summary" ? "summary" : undefined;
    if (!last || !field || !continues(last, next)) blocks.push({ ...next });
    else {
      last[field] = (last[field] ?? "") + (next[field] ?? "");
      last.format ??= next.format;
      if (next.signature) last.signature = next.signature;
    }
  }
  return blocks;
}
