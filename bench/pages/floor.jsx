// The benchmark's baseline: a page with no React and no Markdown, which does the minimum work to show a stream.
import { followScroll, onEnter } from "./follow.js";

function appendElement(parent, tag, className = "") {
  const element = document.createElement(tag);
  element.className = className;
  return parent.appendChild(element);
}

const root = document.getElementById("root");
const scroller = appendElement(root, "div", "scroller");
const column = appendElement(scroller, "div", "column raw");
for (const { text } of window.setup.messages) appendElement(column, "p").textContent = text;
followScroll(column);

/** Appends the text 30 times a second, and starts a new block after every 1,000 characters. */
async function send() {
  let block;
  let pending = "";
  function flush() {
    if (!pending) return;
    if (!block || block.length > 1000) block = appendElement(column, "div").appendChild(new Text());
    block.appendData(pending);
    pending = "";
  }
  const timer = setInterval(flush, 1000 / 30);
  const response = await fetch("/api", { method: "POST" });
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    pending += text;
  }
  clearInterval(timer);
  flush();
}
appendElement(root, "textarea").addEventListener("keydown", onEnter(send));
