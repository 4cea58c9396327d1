// Invariant 10: what a rating or a poll reads does not grow with the chat.
import { expect, test, vi } from "vitest";
import { advance } from "./simulation/clock.ts";
import { World } from "./simulation/world.ts";

const SHORT_CHAT = 20;
const LONG_CHAT = 400;
/** Leaves room for numbers with more digits. */
const MAX_GROWTH = 1.2;

function createMessages(count: number) {
  return Array.from({ length: count }, (_, index) => ({
    id: `message${String(index).padStart(4, "0")}`,
    role: index % 2 ? "assistant" : "user",
    parts: [{ type: "text", text: "Some text" }],
  }));
}

async function fillChat(world, messageCount: number) {
  await advance(100);
  world.tab.chat.setMessages(createMessages(messageCount));
  await advance(5000);
  // A new page has read the chat once, and has nothing to catch up with.
  await world.reload(world.tab);
  await advance(5000);
  expect(world.tab.chat.getSnapshot().messages).toHaveLength(messageCount);
}

/** Returns how many characters the server reads from SQLite while `act` has its effect. */
async function measureReads(messageCount: number, act) {
  let characters = 0;
  const onRows = (rows) => (characters += JSON.stringify(rows).length);
  const world = new World({ storage: "sqliteChats" }, { onRows });
  await fillChat(world, messageCount);
  // The test's own read after each write must not be counted.
  world.database.observesWrites = false;
  characters = 0;
  act(world.tab);
  await advance(1000);
  world.database.close();
  return characters;
}

test.each([
  ["a rating", ({ chat }) => chat.rate("message0001", "up")],
  ["a poll that finds no change", ({ page }) => page.setVisible(true)],
])("10. %s reads no more from the database in a long chat", async (_, act) => {
  const short = await measureReads(SHORT_CHAT, act);
  const long = await measureReads(LONG_CHAT, act);
  expect(short).toBeGreaterThan(0);
  expect(long).toBeLessThanOrEqual(short * MAX_GROWTH);
});

// A browser storage can only load a whole chat, and is never polled. What must not grow is what it is given to save.
test("10. a rating saves one message to a browser storage", async () => {
  const world = new World({ storage: "browser storage" });
  await fillChat(world, LONG_CHAT);
  const save = vi.spyOn(world.tab.storage, "save");
  world.tab.chat.rate("message0001", "up");
  await advance(1000);
  expect(save.mock.calls.flatMap(([change]) => change.messages)).toHaveLength(1);
});
