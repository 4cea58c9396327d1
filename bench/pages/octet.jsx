import { createChat } from "../../dist/entries/index.js";
import { ChatStream } from "../../dist/entries/react.js";
import "../../dist/styles.css";
import { createRoot } from "react-dom/client";

const initialMessages = window.setup.messages.map(({ id, role, text }) => ({
  id,
  role,
  parts: [{ type: "text", text }],
}));
const options = { url: "/api", initialMessages };
if (window.setup.store) window.chat = createChat(options);
window.busy = () => document.querySelector("[data-part=stop]");

createRoot(document.getElementById("root")).render(<ChatStream {...options} chat={window.chat} />);
