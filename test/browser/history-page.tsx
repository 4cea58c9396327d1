// A page that keeps its chat on the server. `window.showChat` and `window.hideChat` stand for an app's routing.
import { serverStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";

const root = createRoot(document.getElementById("root"));

window.showChat = (storageName) =>
  root.render(
    <StrictMode>
      <ChatStream url="/api/ai" storage={serverStorage({ url: "/api/ai", name: storageName })} />
    </StrictMode>,
  );
window.hideChat = () => root.render(<p>Signed out</p>);
window.showChat(window.options.storageName);
