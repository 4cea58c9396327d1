// Runs the conformance checks on bun:sqlite, in Bun. It exits with an error if any fails.
import { Database } from "bun:sqlite";
import { sqliteChats } from "../../dist/entries/sql.js";
import { testHistoryStore } from "../../dist/entries/testing.js";

await testHistoryStore(() => sqliteChats(new Database(":memory:")));
