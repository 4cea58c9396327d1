const NULL_FIELD = String.raw`"\w+":null`;
const NAMES = "id|object|created|model|provider|service_tier|system_fingerprint|obfuscation";
// The fields of a chunk and of its choice that say nothing to us.
const IN_CHUNK = String.raw`(?:"(?:${NAMES})":(?:"[^"\\]*"|\d+)|${NULL_FIELD})`;
const IN_CHOICE = `(?:"index":0|${NULL_FIELD})`;
// V8 copies a match of up to 12 characters. A longer one would keep the whole read in memory.
const DELTA = String.raw`"delta":{(?:"role":"assistant",)?"content":"([^"\\]{1,12})"}`;
const CHOICES = String.raw`"choices":\[{(?:${IN_CHOICE},){0,9}${DELTA}(?:,${IN_CHOICE}){0,9}}\]`;
const PLAIN = new RegExp(`^{(?:${IN_CHUNK},){0,9}${CHOICES}(?:,${IN_CHUNK}){0,9}}$`);

/** The text of a Chat Completions chunk that holds nothing else, as most do. It is found at a fraction of the cost of parsing. */
export function plainChatDelta(json: string): string | undefined {
  return PLAIN.exec(json)?.[1];
}
