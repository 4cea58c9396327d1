// Reads structured output: an answer whose text is one JSON value.
import { tryParse } from "../utils/json.ts";
import { createError, type AIStreamError } from "./error.ts";
import { describeIssue, type StandardSchema } from "./standard-schema.ts";

// Fewer than three backticks also match, because the fence may still be streaming.
const OPENING_FENCE = /^\s*`{1,3}[a-z]*/i;
const CLOSING_FENCE = /```$/;
const STARTS_AS_JSON = /^\s*[[{]/;
const MAX_REPORTED_ISSUES = 5;

/** Removes the start of a Markdown code fence. Some models put one around their JSON, whatever the prompt says. */
export function stripOpeningFence(text: string): string {
  return text.replace(OPENING_FENCE, "");
}

/** Parses a finished answer's text and validates it with `schema`. If either fails, the error is returned, not thrown. */
export async function readObject<Value>(
  text: string,
  schema: StandardSchema<Value> | undefined,
  finishReason: string | null,
): Promise<{ value: Value } | AIStreamError> {
  const json = stripOpeningFence(text).trimEnd().replace(CLOSING_FENCE, "");
  const value = tryParse(json);
  if (value === undefined) {
    const looksTruncated = finishReason === "length" || STARTS_AS_JSON.test(json);
    if (looksTruncated) return createError("truncated", "The object was cut short, or is not valid JSON.");
    return createError("provider", "The answer is not JSON.");
  }

  const result = (await schema?.["~standard"].validate(value)) ?? { value };
  if (!result.issues) return { value: result.value as Value };
  const issues = result.issues.slice(0, MAX_REPORTED_ISSUES).map(describeIssue);
  return createError("provider", `The object does not fit its schema. ${issues.join("; ")}`);
}
