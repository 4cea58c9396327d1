import { EventWriter } from "../../../../src/model/parsers/event-writer.ts";

/** Runs a provider's events through its parser, and returns what the parser wrote after the `start` event. */
export function parseEvents(definition, events, reply = {}) {
  const writer = new EventWriter(reply);
  const parser = definition.create(writer);
  for (const event of events) parser.parse(event);
  return writer.takeBatch().filter(({ type }) => type !== "start");
}

/** Makes the writer emit provider state. */
export const WITH_ORIGIN = { origin: { provider: "p", model: "m" } };

export const getStateItems = (events) =>
  events.filter(({ type }) => type === "provider-state").map(({ state }) => state.item);
