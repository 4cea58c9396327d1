// The page that the browser tests open. It renders ChatStream with the options that site.ts puts in `window.options`.
import { createChat, indexedDBStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import "octet-chat/styles.css";
import { Activity, StrictMode } from "react";
import { createPortal } from "react-dom";
import { createRoot } from "react-dom/client";

const { saved, dir, props, plugins, place = "page", ...options } = window.options;
const markdownPlugins = plugins && {
  highlight: (await import("octet-chat/markdown/shiki")).shiki,
  math: (await import("octet-chat/markdown/katex")).katex,
};
window.toolRuns = 0;
window.chat = createChat({
  url: "/api/ai",
  storage: saved && indexedDBStorage(),
  tools: { count: () => ++window.toolRuns },
  ...options,
});

function withStylesheet(parent) {
  parent.append(document.querySelector("[rel=stylesheet]").cloneNode());
  return parent;
}

const add = (tag) => document.body.appendChild(document.createElement(tag));
const frame = () => Object.assign(add("iframe"), { width: 800, height: 600 });
const container = {
  shadow: () => withStylesheet(add("div").attachShadow({ mode: "open" })),
  iframe: () => withStylesheet(frame().contentDocument.body),
}[place]?.();

const root = createRoot(document.getElementById("root"));
window.render = (mode = "visible") => {
  const chat = <ChatStream chat={window.chat} dir={dir} {...markdownPlugins} {...props} />;
  root.render(
    <StrictMode>
      <Activity mode={mode}>{container ? createPortal(chat, container) : chat}</Activity>
    </StrictMode>,
  );
};
window.render();
