import { createError, type AIStreamError } from "./error.ts";
import { tryParse } from "../utils/json.ts";
import { describeIssue, type StandardSchema } from "./standard-schema.ts";

/** Some models put a fence around their JSON, whatever they are asked. */
export const stripOpeningFence = (text: string): string => text.replace(/^\s*`{1,3}[a-z]*/i, "");

/** The value of a whole answer's text, or why it has none. `reason` is how the answer ended. */
export async function readObject<Value>(
  text: string,
  schema: StandardSchema<Value> | undefined,
  reason: string | null,
): Promise<{ value: Value } | AIStreamError> {
  const value = tryParse(stripOpeningFence(text).trimEnd().replace(/```$/, ""));
  if (value === undefined) {
    const isCut = reason === "length" || /^\s*[[{]/.test(stripOpeningFence(text));
    return isCut
      ? createError("truncated", "The object was cut short, or is not valid JSON.")
      : createError("provider", "The answer is not JSON.");
  }
  const result = (await schema?.["~standard"].validate(value)) ?? { value };
  if (!result.issues) return { value: result.value as Value };
  return createError(
    "provider",
    `The object does not fit its schema. ${result.issues.slice(0, 5).map(describeIssue).join("; ")}`,
  );
}
