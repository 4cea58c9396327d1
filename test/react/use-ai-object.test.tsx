import { act, renderHook, waitFor } from "@testing-library/react";
import { useAIObject } from "octet-chat/react";
import { withSchema } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { connectTo } from "../support/chats.ts";

const schema = z.object({ title: z.string(), steps: z.array(z.string()).default([]) });

function renderObjectHook(script, wrap = (model) => model) {
  const model = scriptedModel(script);
  const onError = vi.fn();
  const connection = connectTo(wrap(model));
  const { result } = renderHook(() => useAIObject({ ...connection, schema, onError }));
  return { model, result, onError };
}

test("updates `object` while streaming, and sets `value` once the complete object is valid", async () => {
  const { model, result } = renderObjectHook(['{"title":"Te', { pause: true }, 'a"}']);
  act(() => void result.current.start({}));
  await waitFor(() => expect(result.current).toMatchObject({ object: { title: "Te" }, value: undefined }));
  model.next();
  await waitFor(() => expect(result.current).toMatchObject({ status: "done", value: { title: "Tea", steps: [] } }));
});

test.each([
  ["cut by the length limit", ['{"title":"Te', { type: "end", reason: "length" }], { title: "Te" }, /cut short/],
  ["cut by the connection", ['{"title":"Te', { cut: true }], { title: "Te" }, /./],
  ["of another shape", ['{"title":7}'], { title: 7 }, /title/],
  ["prose", ["I would rather not."], undefined, /JSON/],
])(
  "reports one error for an object that is %s, keeps what arrived, and works on the next try",
  async (_, steps, object, cause) => {
    for (const wrap of [undefined, (model) => withSchema(model, schema)]) {
      const { result, onError } = renderObjectHook((__, index) => (index ? '{"title":"B"}' : steps), wrap);
      const answer = await act(() => result.current.start({}));
      expect(result.current).toMatchObject({
        status: "error",
        object,
        value: undefined,
        error: { message: expect.stringMatching(cause) },
      });
      expect(answer.error.message).toBe(result.current.error.message);
      expect(onError).toHaveBeenCalledTimes(1);
      await act(() => result.current.start({}));
      expect(result.current).toMatchObject({ status: "done", object: { title: "B" }, value: { title: "B" } });
    }
  },
);
