// The smallest page that shows a chat: ChatStream with only a `url`.
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { createRoot } from "react-dom/client";

createRoot(document.getElementById("root")).render(<ChatStream url="/api/ai" />);
