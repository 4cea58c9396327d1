import { setTimeout as sleep } from "node:timers/promises";
import { tool } from "octet-chat/server";
import { z } from "zod";

const FORECASTS: Record<string, { celsius: number; sky: string }> = {
  Lisbon: { celsius: 18, sky: "sunny" },
  Rome: { celsius: 12, sky: "rain" },
  Oslo: { celsius: -2, sky: "snow" },
};
const FARES: Record<string, number> = { Lisbon: 96, Rome: 131, Oslo: 164 };

/** The tools of the demo scenarios. They return made-up data. Those without `execute` are answered by the page. */
export const tools = {
  get_weather: tool({
    description: "Made-up weather for a city",
    input: z.object({ city: z.string() }),
    execute: ({ city }, { signal }) => sleep(700, FORECASTS[city] ?? { celsius: 15, sky: "cloudy" }, { signal }),
  }),
  search_flights: tool({
    description: "Made-up return fares",
    input: z.object({ to: z.string() }),
    execute: ({ to }, { signal }) => sleep(600, { to, euros: FARES[to] ?? 200 }, { signal }),
  }),
  search_hotels: tool({
    description: "Made-up hotels",
    input: z.object({ city: z.string() }),
    async execute(_, { signal, emit, callId }) {
      for (const done of [1, 2, 3]) {
        emit({ name: "progress", id: callId, data: `Asking booking site ${done} of 3…` });
        await sleep(400, undefined, { signal });
      }
      emit({ name: "progress", id: callId, data: null });
      return [{ name: "Casa do Miradouro", euros: 124 }];
    },
  }),
  read_page: tool({
    description: "Pretends to read a web page",
    input: z.object({ url: z.string() }),
    execute({ url }) {
      if (url.includes("museums")) throw new Error("The page did not answer.");
      return "The flea market is on Tuesdays and Saturdays.";
    },
  }),
  book_hotel: tool({
    description: "Pretends to hold a room",
    input: z.object({ hotel: z.string(), checkIn: z.string(), nights: z.number(), total: z.string() }),
    needsApproval: true,
    execute: ({ hotel }) => `A room at ${hotel} is held.`,
  }),
  send_email: tool({
    description: "Pretends to send an email",
    input: z.object({ to: z.string(), subject: z.string() }),
    needsApproval: true,
    execute: ({ to }) => `Pretended to send it to ${to}.`,
  }),
  get_time: tool({ description: "The time on the user's device" }),
  ask_user: tool({
    description: "Asks the user to pick one option",
    input: z.object({ question: z.string(), options: z.array(z.string()) }),
  }),
};
