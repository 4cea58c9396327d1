// Server-renders the components and prints a report. installs.test.ts runs this inside the React 18 example.
import { memoryStorage } from "octet-chat";
import { ChatStream, Message } from "octet-chat/react";
import { createElement, createRef, version } from "react";
import { renderToString } from "react-dom/server";

let warnings = 0;
console.error = () => warnings++;

const parts = [
  { type: "reasoning", text: "Hm" },
  { type: "tool-call", id: "c", name: "f", argsText: "{}", args: {}, state: "needs-approval" },
  { type: "text", text: "**Bold**\n\n|a|\n|-|\n|b|\n\n```js\nx\n```" },
];
const html = renderToString([
  createElement(ChatStream, {
    key: 1,
    url: "/",
    storage: memoryStorage(),
    chatList: true,
    initialMessages: [{ id: "a", role: "assistant", parts }],
  }),
  createElement(Message.Parts, { key: 2, parts, render: createElement("section", { ref: createRef() }) }),
]);
console.log(
  JSON.stringify({ reactMajor: version.split(".")[0], hasMarkdown: html.includes("<strong>Bold</strong>"), warnings }),
);
