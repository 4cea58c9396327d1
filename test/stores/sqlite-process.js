// Asks five questions in a chat that other processes write to as well.
import Database from "libsql";
import { createAIStreamServer, createChat, serverStorage } from "octet-chat";
import { scriptedModel } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";

const history = { store: sqliteChats(new Database(process.argv[2])), owner: () => "me" };
const server = createAIStreamServer({ onFetch: scriptedModel("A"), history });
const route = { url: "http://localhost", fetch: (url, init) => server.fetch(new Request(url, init)) };
function onError(error) {
  console.error(error);
  process.exitCode = 1;
}
const chat = createChat({ ...route, storage: serverStorage(route), onError });
for (let count = 0; count < 5; count++) await chat.sendMessage("Q");
