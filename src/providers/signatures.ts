import { randomId } from "../utils/random-id.ts";
import { canonicalJSON, sign } from "../utils/hash.ts";
import type { Kept } from "./conversation.ts";

type Item = Kept["item"];

/**
 * A copy of an item with only what grants nothing: text, or what the provider itself can tell from a forgery. It is all
 * that goes back of an item that has no seal, as in chats of the first release.
 */
export type Admit = (item: Item) => Item | undefined;

/** Provider state passes through the browser. A seal shows that an item is as this server got it from the provider. */
export type Seals = {
  /** Nothing, if the item needs none. */
  make(item: Item): Promise<string | undefined>;
  open(item: Item, seal: unknown): Promise<Pick<Kept, "item" | "sealed"> | undefined>;
};

// Made on first use: Workers allow no randomness while a module loads.
let processSecret: string | undefined;

/** A copy with these fields alone, and only where they are text. */
export function textFields(value: unknown, ...fields: string[]): Record<string, string> {
  const given: Item = Object(value);
  return Object.fromEntries(
    fields.flatMap((field) => (typeof given[field] === "string" ? [[field, given[field]]] : [])),
  );
}

export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Seals are made with the API key, which all of an app's processes share. Without a fixed one, they last as long as this process. */
export function createSeals(provider: string, apiKey: unknown, admit: Admit): Seals {
  const sealOf = async (item: Item) => {
    const secret = (typeof apiKey === "string" && apiKey) || (processSecret ??= randomId());
    return (await sign(secret, ["octet-chat state", provider, item])).slice(0, 32);
  };
  const admitted = (item: Item) => (item.type === "left_out" ? textFields(item, "type", "only") : admit(item));
  return {
    async make(item) {
      const isPlain = canonicalJSON(admitted(item)) === canonicalJSON(item) && !String(item.type).endsWith("tool_use");
      return isPlain ? undefined : sealOf(item);
    },
    async open(item, seal) {
      if (typeof seal === "string" && seal === (await sealOf(item))) return { item, sealed: true };
      const plain = admitted(item);
      return plain && { item: plain };
    },
  };
}
