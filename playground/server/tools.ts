import { setTimeout as sleep } from "node:timers/promises";
import { tool } from "octet-chat/server";
import { z } from "zod";

export const tools = {
  get_weather: tool({
    description: "Made-up weather for a city",
    input: z.object({ city: z.string() }),
    async execute({ city }, { signal, emit, callId }) {
      emit({ name: "progress", id: callId, data: `Looking at the sky over ${city}…` });
      await sleep(700, undefined, { signal });
      emit({ name: "progress", id: callId, data: null });
      return { celsius: 3 * city.length, sky: city.length % 3 ? "snow" : "sunny" };
    },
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
