import { follow, onEnter } from "./follow.js";

const make = (tag, className, parent) => parent.appendChild(Object.assign(document.createElement(tag), { className }));
const root = document.getElementById("root");
const column = make("div", "column raw", make("div", "scroller", root));
for (const { text } of window.setup.messages) make("p", "", column).textContent = text;
follow(column);

// No React and no Markdown: plain text, appended 30 times a second, in a new block for each 1,000 characters.
async function send() {
  let block;
  let waiting = "";
  function write() {
    if (!waiting) return;
    if (!block || block.length > 1000) block = make("div", "", column).appendChild(new Text());
    block.appendData(waiting);
    waiting = "";
  }
  const timer = setInterval(write, 1000 / 30);
  for await (const text of (await fetch("/api", { method: "POST" })).body.pipeThrough(new TextDecoderStream())) {
    waiting += text;
  }
  clearInterval(timer);
  write();
}
make("textarea", "", root).addEventListener("keydown", onEnter(send));
