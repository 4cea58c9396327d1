import { createChat, memoryStorage } from "octet-chat";
import { expect, test } from "vitest";
import { scriptedChat, shows, texts } from "../support/chats.ts";

test("a chat that gets a subscriber again shows what was added and removed meanwhile, as a reload does", async () => {
  const storage = memoryStorage();
  const { chat: writer, connection } = scriptedChat("A", { storage });
  for (const question of ["1", "2"]) await writer.sendMessage(question);
  const reader = createChat({ ...connection, storage });
  const unsubscribe = reader.subscribe(() => {});
  await shows(reader, "1", "A", "2", "A");
  unsubscribe();
  // The chat stops following its storage in a microtask.
  await Promise.resolve();
  writer.setMessages((messages) => messages.slice(0, 2));
  await writer.sendMessage("3");
  reader.subscribe(() => {});
  await shows(reader, "1", "A", "3", "A");
  await reader.sendMessage("4");
  await shows(createChat({ ...connection, storage }), ...texts(reader));
  expect(texts(reader)).toHaveLength(6);
});
