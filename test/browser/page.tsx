import { createChat, indexedDBStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";

const { saved, dir, ...options } = window.options;
window.toolRuns = 0;
window.chat = createChat({
  url: "/api/ai",
  storage: saved && indexedDBStorage(),
  tools: { count: () => ++window.toolRuns },
  ...options,
});

createRoot(document.getElementById("root")).render(
  <StrictMode>
    <ChatStream chat={window.chat} dir={dir} />
  </StrictMode>,
);
