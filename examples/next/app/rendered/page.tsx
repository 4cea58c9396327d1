import type { ChatMessage } from "octet-chat";
import { ChatStream } from "octet-chat/react";

// Without `storage`, ChatStream can be used in a server component, and these messages are included in the page's HTML.
const history: ChatMessage[] = [
  { id: "1", role: "user", parts: [{ type: "text", text: "Where was this rendered?" }] },
  { id: "2", role: "assistant", parts: [{ type: "text", text: "On the **server**." }] },
];

export default function Page() {
  return <ChatStream url="/api/ai" initialMessages={history} />;
}
