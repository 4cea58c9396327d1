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
      /** Creates a chat with the real server. `say` sends a message, and returns the answer's text or its error message. */
      async function setUpChat(wrap = (model) => model, options = {}) {
        const chat = createChat({
          url: await serve(serverFor(wrap(provider({ baseURL: llamaURL(), model: "tiny" })))),
          ...options,
        });
        const say = (text) => chat.sendMessage(text).then(() => lastOf(chat).error?.message ?? textIn(lastOf(chat)));
        return { chat, say };
      }

      test("holds a conversation in which a tool is approved and then denied", async () => {
        const input = z.object({ city: z.string().regex(/e/), at: z.tuple([z.number(), z.number()]).optional() });
        const weather = tool({ input, needsApproval: true, execute: ({ city }) => `Rain in ${city}` });
        const { chat, say } = await setUpChat((model) => withTools(model, { tools: { weather } }));
        expect(await say("Hi")).toBe(GREETING);
        for (const [approved, outcome] of [
          [true, { result: "Rain in Bergen" }],
          [false, { state: "denied" }],
        ]) {
          await say("The weather?");
          await chat.approveTool(callsOf(lastOf(chat))[0].id, approved);
          expect(callsOf(lastOf(chat))).toMatchObject([outcome]);
          expect(textIn(lastOf(chat))).toBe(GREETING);
        }
        expect(await say("Thanks")).toBe(GREETING);
        expect(lastOf(chat).usage.prompt_tokens).toBeGreaterThan(100);
      });

      test.each(["image/png", "application/pdf"])(
        "continues without a file that the model does not accept: %s",
        async (mediaType) => {
          const file = { type: "file", mediaType, url: `data:${mediaType};base64,AAAA`, name: "file" };
          const weather = tool({ input: z.object({ city: z.string() }), execute: () => toolContent([file]) });
          const { say } = await setUpChat((model) => withTools(model, { tools: { weather } }));
          expect(await say("The weather?")).toBe(GREETING);
          expect(await say({ text: "Look", files: [file] })).toBe(GREETING);
          expect(await say("Hi")).toBe(GREETING);
        },
      );

      test("frees the server on Stop before its context is full, and answers the next message", async () => {
        const { chat, say } = await setUpChat(undefined, {
          onEvent: ({ delta }) => delta?.includes("and") && chat.stop(),
        });
        await say("Something endless");
        expect(lastOf(chat).status).toBe("stopped");
        const getSlot = async () => (await (await fetch(new URL("/slots", llamaURL()))).json())[0];
        await expect.poll(async () => (await getSlot()).is_processing).toBe(false);
        expect([(await getSlot()).next_token].flat()[0].n_decoded).toBeLessThan(3900);
        expect(await say("Hi")).toBe(GREETING);
      });

      // llama.cpp applies a schema only in Chat Completions.
      test("returns an object with withSchema, or an error if the server ignores the schema", async () => {
        const { say } = await setUpChat((model) => withSchema(model, z.object({ mood: z.enum(["calm", "busy"]) })));
        expect(await say("Hi")).toMatch(provider === openai ? /^\s*\{\s*"mood":\s*"(calm|busy)"\s*\}\s*$/ : "not JSON");
      });

      test("reports an overflow as context_length, and continues past it with withContextWindow", async () => {
        const unwrapped = await setUpChat();
        expect(await unwrapped.say("x".repeat(5000))).toContain("withContextWindow");
        expect(lastOf(unwrapped.chat).error.code).toBe("context_length");
        const { chat, say } = await setUpChat(withContextWindow);
        for (let turn = 0; turn < 7; turn++) expect(await say("x".repeat(900))).toBe(GREETING);
        expect(lastOf(chat).metadata.leftOutTurns).toBeGreaterThan(2);
      });
    },
  );
});
