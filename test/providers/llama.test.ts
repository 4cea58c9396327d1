import { createChat } from "octet-chat";
import {
  anthropic,
  openai,
  openaiResponses,
  tool,
  toolContent,
  withContextWindow,
  withSchema,
  withTools,
} from "octet-chat/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { callsOf, lastOf, textIn } from "../support/chats.ts";
import { describeWithLlama, GREETING } from "../support/llama/server.ts";
import { serve } from "../support/sockets.ts";
import { serverFor } from "../support/streams.ts";

describeWithLlama((llamaURL) => {
  describe.each([openai, openaiResponses, anthropic].map((provider) => [provider.name, provider]))(
    "%s",
    (_, provider) => {
      async function open(wrap = (model) => model, options = {}) {
        const chat = createChat({
          url: await serve(serverFor(wrap(provider({ baseURL: llamaURL(), model: "tiny" })))),
          ...options,
        });
        const say = (text) => chat.sendMessage(text).then(() => lastOf(chat).error?.message ?? textIn(lastOf(chat)));
        return { chat, say };
      }

      test("takes turns, with a tool that is approved and then denied", async () => {
        const input = z.object({ city: z.string().regex(/e/), at: z.tuple([z.number(), z.number()]).optional() });
        const weather = tool({ input, needsApproval: true, execute: ({ city }) => `Rain in ${city}` });
        const { chat, say } = await open((model) => withTools(model, { tools: { weather } }));
        expect(await say("Hi")).toBe(GREETING);
        for (const [approved, outcome] of [
          [true, { result: "Rain in Bergen" }],
          [false, { state: "denied" }],
        ]) {
          await say("The weather?");
          await chat.approveTool(callsOf(lastOf(chat))[0].id, approved);
          expect([callsOf(lastOf(chat)), textIn(lastOf(chat))]).toMatchObject([[outcome], GREETING]);
        }
        expect(await say("Thanks")).toBe(GREETING);
        expect(lastOf(chat).usage.prompt_tokens).toBeGreaterThan(100);
      });

      test.each(["image/png", "application/pdf"])(
        "goes on without a file that the model cannot take: %s",
        async (mediaType) => {
          const file = { type: "file", mediaType, url: `data:${mediaType};base64,AAAA`, name: "file" };
          const weather = tool({ input: z.object({ city: z.string() }), execute: () => toolContent([file]) });
          const { say } = await open((model) => withTools(model, { tools: { weather } }));
          expect([await say("The weather?"), await say({ text: "Look", files: [file] }), await say("Hi")]).toEqual([
            GREETING,
            GREETING,
            GREETING,
          ]);
        },
      );

      test("Stop frees the server before its context is full, and the chat goes on", async () => {
        const { chat, say } = await open(undefined, { onEvent: ({ delta }) => delta?.includes("and") && chat.stop() });
        await say("Something endless");
        expect(lastOf(chat).status).toBe("stopped");
        const slot = async () => (await (await fetch(new URL("/slots", llamaURL()))).json())[0];
        await expect.poll(async () => (await slot()).is_processing).toBe(false);
        expect([(await slot()).next_token].flat()[0].n_decoded).toBeLessThan(3900);
        expect(await say("Hi")).toBe(GREETING);
      });

      // llama.cpp heeds a schema only in Chat Completions.
      test("withSchema gives an object, or an error where the server ignores it", async () => {
        const { say } = await open((model) => withSchema(model, z.object({ mood: z.enum(["calm", "busy"]) })));
        expect(await say("Hi")).toMatch(provider === openai ? /^\s*\{\s*"mood":\s*"(calm|busy)"\s*\}\s*$/ : "not JSON");
      });

      test("an overflow is context_length, and withContextWindow goes on past it", async () => {
        const bare = await open();
        expect([await bare.say("x".repeat(5000)), lastOf(bare.chat).error.code]).toEqual([
          expect.stringContaining("withContextWindow"),
          "context_length",
        ]);
        const { chat, say } = await open(withContextWindow);
        for (let turn = 0; turn < 7; turn++) expect(await say("x".repeat(900))).toBe(GREETING);
        expect(lastOf(chat).metadata.leftOutTurns).toBeGreaterThan(2);
      });
    },
  );
});
