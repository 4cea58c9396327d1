import type { OpenAIMessage } from "octet-chat/server";
import type { ScriptStep } from "octet-chat/testing";

const PLAN = `**Lisbon** is the best of the three: it is the warmest, and the cheapest to reach [1].

| City | Weather | Flight | Hotel, two nights |
| --- | --- | --: | --: |
| **Lisbon** | 18 °C, sunny | €96 | €248 |
| Rome | 12 °C, rain | €131 | €310 |
| Oslo | −2 °C, snow | €164 | €395 |

Stay in Alfama, where Saturday’s flea market is a short walk away [2]. One guide could not be opened, so check the \
museum hours before you go. Shall I hold the room?`;

const CITIES = ["Lisbon", "Rome", "Oslo"];

/** The model's response at each step, up to the call that needs approval. */
const STEPS: ScriptStep[][] = [
  [
    { reasoning: "Three cities to compare. The weather comes first, then what it costs to get there and to stay." },
    ...CITIES.map((city) => ({ tool: "get_weather", args: { city } })),
  ],
  CITIES.map((to) => ({ tool: "search_flights", args: { to } })),
  [
    { reasoning: "Lisbon leads on both. I will look for a room, and for something to do." },
    { tool: "search_hotels", args: { city: "Lisbon" } },
    { tool: "read_page", args: { url: "https://example.com/alfama" } },
    { tool: "read_page", args: { url: "https://example.com/museums" } },
  ],
  [
    { type: "source", url: "https://example.com/fares", title: "Weekend fares" },
    { type: "source", url: "https://example.com/alfama", title: "A walk through Alfama" },
    PLAN,
    { tool: "book_hotel", args: { hotel: "Casa do Miradouro", checkIn: "Friday", nights: 2, total: "€248" } },
  ],
];

/** Returns the next step of a scripted agent that plans a trip. `turn` is the messages after the user's question. */
export function getAgentStep(turn: OpenAIMessage[]): ScriptStep[] {
  const finishedSteps = turn.filter(({ role }) => role === "assistant").length;
  const step = STEPS[finishedSteps];
  if (step) return step;
  const bookingResult = turn.at(-1)?.content;
  const isBooked = typeof bookingResult === "string" && bookingResult.includes("held");
  return [isBooked ? "The room is held until Thursday. Enjoy Lisbon!" : "Understood: nothing is booked."];
}
