import { follow, onEnter } from "./follow.js";

const make = (tag, className, parent) => parent.appendChild(Object.assign(document.createElement(tag), { className }));
const root = document.getElementById("root");
const column = make("div", "column raw", make("div", "scroller", root));
for (const { text } of window.setup.messages) make("p", "", column).textContent = text;
follow(column);

// No React and no Markdown: a block for each KB, written on every frame.
async function send() {
  let block;
  let waiting = "";
  function write() {
    if (!block || block.length > 1000) block = make("div", "", column).appendChild(new Text());
    block.appendData(waiting);
    waiting = "";
  }
  for await (const text of (await fetch("/api", { method: "POST" })).body.pipeThrough(new TextDecoderStream())) {
    if (!waiting) requestAnimationFrame(write);
    waiting += text;
  }
}
make("textarea", "", root).addEventListener("keydown", onEnter(send));
