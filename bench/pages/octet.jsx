// The benchmark's page for ChatStream.
import { createChat } from "../../dist/entries/index.js";
import { ChatStream } from "../../dist/entries/react.js";
import { shiki } from "../../dist/entries/shiki.js";
import "../../dist/styles.css";
import { mount } from "./mount.js";

const initialMessages = window.setup.messages.map(({ id, role, text }) => ({
  id,
  role,
  parts: [{ type: "text", text }],
}));
const options = { url: "/api", initialMessages };
if (window.setup.exposeStore) window.chat = createChat(options);
window.isStreaming = () => document.querySelector("[data-part=stop]");

mount(<ChatStream {...options} chat={window.chat} highlight={window.setup.highlights ? shiki : undefined} />);
