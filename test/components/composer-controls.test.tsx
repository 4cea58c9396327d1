import { fireEvent, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import { all, input, renderChatStream, say, shows } from "../support/chat-stream.tsx";

const SLOW = ["A", { pause: true }];

test("shows the files of a queued message, and returns them on Take back", async () => {
  renderChatStream(SLOW);
  await say("Q");
  await shows("Q", "A");
  await userEvent.upload(document.querySelector("[type=file]"), [new File(["1"], "one"), new File(["2"], "two")]);
  await say("Compare");
  await waitFor(() => expect(all("queued-files")[0]?.textContent).toBe("one, two"));
  await userEvent.click(screen.getByRole("button", { name: "Take back" }));
  expect(input().value).toBe("Compare");
  expect(all("attachments")[0].querySelectorAll("[data-state=ready]")).toHaveLength(2);
});

test("ignores the second click of a double click on Take back", async () => {
  renderChatStream(SLOW);
  for (const text of ["Q", "Second", "Third"]) await say(text);
  for (const detail of [1, 2]) fireEvent.click(screen.getAllByRole("button", { name: "Take back" }).at(-1), { detail });
  expect(input().value).toBe("Third");
});

test("does not stop the answer on Escape in a field other than the composer's", async () => {
  const Header = () => <input type="search" />;
  renderChatStream(SLOW, { components: { Header } });
  await say("Q");
  await shows("Q", "A");
  await userEvent.type(screen.getByRole("searchbox"), "x{Escape}");
  expect(all("chat")[0].dataset.status).toBe("streaming");
});

test("returns the focus to the composer after Up, an edit and Enter", async () => {
  renderChatStream("A");
  await say("Q");
  await shows("Q", "A");
  await waitFor(() => expect(all("chat")[0].dataset.status).toBe("done"));
  await userEvent.keyboard("{ArrowUp}2{Enter}");
  await shows("Q2", "A");
  expect(document.activeElement).toBe(input());
});
