import { act, renderHook, waitFor } from "@testing-library/react";
import { useAIObject } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { expect, test, vi } from "vitest";
import { connectTo } from "../support/chats.ts";

test("keeps the last object when the validation of an earlier one ends after it", async () => {
  let finishFirst;
  const validate = vi.fn((value) => {
    if (value.index > 0) return { value };
    return new Promise((resolve) => (finishFirst = () => resolve({ issues: [{ message: "Wrong" }] })));
  });
  const schema = { "~standard": { version: 1, vendor: "test", validate } };
  const connection = connectTo(scriptedModel((_, index) => JSON.stringify({ index })));
  const { result } = renderHook(() => useAIObject({ ...connection, schema }));

  let first;
  act(() => void (first = result.current.start({})));
  await waitFor(() => expect(validate).toHaveBeenCalled());
  const second = await act(() => result.current.start({}));
  await act(async () => finishFirst());

  expect(result.current).toMatchObject({ status: "done", value: { index: 1 } });
  await expect(first).resolves.toMatchObject({ error: { message: expect.stringContaining("Wrong") } });
  expect(second.error).toBeFalsy();
});
