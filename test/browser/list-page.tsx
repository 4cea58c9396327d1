// The page of the tests of the chat list: ChatStream with its history on the server.
import { serverStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";

createRoot(document.getElementById("root")).render(
  <StrictMode>
    <ChatStream
      url="/api/ai"
      resume
      storage={serverStorage({ url: "/api/ai", outbox: window.options.outbox })}
      chatList
    />
  </StrictMode>,
);
