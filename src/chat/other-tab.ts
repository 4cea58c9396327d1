import type { SavedMessage } from "../message/saved.ts";

/**
 * Works out what the tab that claimed an answer's browser tools is doing, from the copy of the answer that it last
 * saved. `run` identifies the response that both tabs have read. Returns undefined until the copy is past that response.
 */
export function getOtherTabStatus(
  copy: SavedMessage | undefined,
  run: SavedMessage["run"],
): "running tools" | "done" | undefined {
  if (!copy || !run) return undefined;
  if (copy.revision <= run.revision || copy.run?.streamId === run.streamId) return undefined;
  // An answer that is streaming with no request open is running its tools. Otherwise the tools have finished.
  return copy.message.status === "streaming" && !copy.run ? "running tools" : "done";
}
