// The page of drafts.test.ts. `show(props)` renders the chat with other props, and `show(null)` unmounts it.
import { indexedDBStorage, serverStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";

const { kind, outbox } = window.options;
window.createStorage = () => (kind === "server" ? serverStorage({ url: "/api/ai", outbox }) : indexedDBStorage());

const root = createRoot(document.getElementById("root"));
window.show = (props) =>
  root.render(
    <StrictMode>{props && <ChatStream url="/api/ai" id="a" storage={window.createStorage()} {...props} />}</StrictMode>,
  );
window.show({});
