"use client";

import { serverStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";

export default function Page() {
  return <ChatStream url="/api/ai" storage={serverStorage({ url: "/api/ai" })} chatList />;
}
