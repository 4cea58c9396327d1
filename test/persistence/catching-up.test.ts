import { createChat, memoryStorage } from "octet-chat";
import { expect, test } from "vitest";
import { scriptedChat, shows, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

test("a chat that is watched again hears what was added and removed meanwhile, and a reload agrees", async () => {
  const storage = memoryStorage();
  const { chat: here, connection } = scriptedChat("A", { storage });
  for (const question of ["1", "2"]) await here.sendMessage(question);
  const there = createChat({ ...connection, storage });
  const leave = there.subscribe(() => {});
  await shows(there, "1", "A", "2", "A");
  leave();
  await sleep(10);
  here.setMessages((messages) => messages.slice(0, 2));
  await here.sendMessage("3");
  there.subscribe(() => {});
  await shows(there, "1", "A", "3", "A");
  await there.sendMessage("4");
  await shows(createChat({ ...connection, storage }), ...texts(there));
  expect(texts(there)).toHaveLength(6);
});
