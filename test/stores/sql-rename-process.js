// Renames a chat, which first migrates the tables and converts the chat. It takes a Postgres URL or a SQLite file.
import Database from "libsql";
import { postgresChats, sqliteChats } from "octet-chat/sql";
import pg from "pg";

const [location, prefix, id, startTime] = process.argv.slice(2);
const pool = location.startsWith("postgres:") ? new pg.Pool({ connectionString: location }) : undefined;
const store = pool ? postgresChats(pool, { prefix }) : sqliteChats(new Database(location), { prefix });
// The processes take different times to load, and are meant to collide.
await new Promise((resolve) => setTimeout(resolve, Math.max(0, Number(startTime) - Date.now())));
await store.rename("me", id, "Renamed");
await pool?.end();
