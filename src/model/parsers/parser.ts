import type { EventWriter } from "./event-writer.ts";

/** Translates the JSON events of one reply into calls on an `EventWriter`. */
export type Parser = {
  /** Handles one event. Events are not validated first, so this may throw on a malformed one. */
  parse(event: object): void;
  /** Writes whatever is still buffered. It is called once, after the last event of a reply that did not fail. */
  flush?(): void;
};

/** Describes the parser of one provider's format. The first event that a parser accepts selects it for the reply. */
export type ParserDefinition = {
  canParse(event: Record<string, unknown>): boolean;
  create(writer: EventWriter): Parser;
};
