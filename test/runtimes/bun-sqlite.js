// Runs in Bun, and serves a history store on bun:sqlite for the conformance tests.
import { Database } from "bun:sqlite";
import { sqliteChats } from "../../dist/entries/sql.js";
import { serveStore } from "./remote-store.js";

const store = sqliteChats(new Database(":memory:"));
Bun.serve({ port: Number(process.argv[2]), hostname: "127.0.0.1", fetch: (request) => serveStore(store, request) });
