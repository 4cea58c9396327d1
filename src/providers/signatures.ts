import { createRandomId } from "../utils/random-id.ts";
import { toCanonicalJSON, sign } from "../utils/hash.ts";
import type { ProviderState } from "./conversation.ts";

type Item = ProviderState["item"];

/**
 * A copy of an item with only what grants nothing: text, or what the provider itself can tell from a forgery. It is all
 * that goes back of an item that has no seal, as in chats of the first release.
 */
export type StateSanitizer = (item: Item) => Item | undefined;

/** Provider state passes through the browser. A seal shows that an item is as this server got it from the provider. */
export type StateSigner = {
  /** Nothing, if the item needs none. */
  make(item: Item): Promise<string | undefined>;
  open(item: Item, seal: unknown): Promise<Pick<ProviderState, "item" | "sealed"> | undefined>;
};

// Made on first use: Workers allow no randomness while a module loads.
let processSecret: string | undefined;

/** A copy with these fields alone, and only where they are text. */
export function pickStringFields(value: unknown, ...fields: string[]): Record<string, string> {
  const given: Item = Object(value);
  return Object.fromEntries(
    fields.flatMap((field) => (typeof given[field] === "string" ? [[field, given[field]]] : [])),
  );
}

export const toArray = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Seals are made with the API key, which all of an app's processes share. Without a fixed one, they last as long as this process. */
export function createStateSigner(provider: string, apiKey: unknown, admit: StateSanitizer): StateSigner {
  const sealOf = async (item: Item) => {
    const secret = (typeof apiKey === "string" && apiKey) || (processSecret ??= createRandomId());
    return (await sign(secret, ["octet-chat state", provider, item])).slice(0, 32);
  };
  const admitted = (item: Item) => (item.type === "left_out" ? pickStringFields(item, "type", "only") : admit(item));
  return {
    async make(item) {
      const isPlain =
        toCanonicalJSON(admitted(item)) === toCanonicalJSON(item) && !String(item.type).endsWith("tool_use");
      return isPlain ? undefined : sealOf(item);
    },
    async open(item, seal) {
      if (typeof seal === "string" && seal === (await sealOf(item))) return { item, sealed: true };
      const plain = admitted(item);
      return plain && { item: plain };
    },
  };
}
