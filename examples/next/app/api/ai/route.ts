import { createAIStreamServer, memoryChats, openaiResponses } from "octet-chat/server";
import { postgresChats } from "octet-chat/sql";
import { Pool } from "pg";

const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseURL, DATABASE_URL: connectionString } = process.env;

// Without the error listener, an idle connection that Postgres closes would crash the process.
const store = connectionString
  ? postgresChats(new Pool({ connectionString }).on("error", console.error))
  : memoryChats();

const { fetch } = createAIStreamServer({
  model: openaiResponses({ apiKey, baseURL, model: "gpt-6.1-terra" }),
  // Return the signed-in user's id from `owner`. With this placeholder, every visitor sees the same chats.
  history: { store, owner: () => "me" },
});

export { fetch as DELETE, fetch as GET, fetch as POST };
