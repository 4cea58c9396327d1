// The playground's page: a ChatStream, and a side panel for choosing the model and inspecting the stream.
import { serverStorage } from "octet-chat";
import { katex } from "octet-chat/markdown/katex";
import { shiki } from "octet-chat/markdown/shiki";
import { ChatStream, type ComposerHandle } from "octet-chat/react";
import "octet-chat/styles.css";
import { StrictMode, useState } from "react";
import { createRoot } from "react-dom/client";
import { components, toolLabels } from "./custom-parts.tsx";
import "./playground.css";
import { WirePanel } from "./wire-panel.tsx";
import { wireTap } from "./wire-tap.ts";

const AGENT_RUN = "Plan a weekend away: Lisbon, Rome or Oslo?";
const SCENARIOS = [
  AGENT_RUN,
  "Hello",
  "Show your reasoning",
  "A Markdown tour",
  "Weather, by server tools",
  "The time, by a browser tool",
  "An email that needs approval",
  "Ask me to choose",
  "A long answer",
  "An error in mid-stream",
  "A cut connection",
];
const SPEEDS = [10, 30, 100, 1000];

const storage = serverStorage({ url: "/api/ai" });
const models = (await (await fetch("/api/models")).json()) as string[];

// On the first visit, the page starts the agent scenario by itself. It does so only if the scripted model is the only one,
// because opening a page must not spend money on a real provider.
let shouldStartDemo = models.length === 1 && (await storage.list({ limit: 1 })).length === 0;

function startDemo(composer: ComposerHandle | null) {
  if (!composer || !shouldStartDemo) return;
  shouldStartDemo = false;
  composer.setText(AGENT_RUN);
  setTimeout(composer.submit);
}

function Playground() {
  const [model, setModel] = useState(models[0]);
  const [speed, setSpeed] = useState(30);
  return (
    <>
      <main>
        <ChatStream
          url="/api/ai"
          body={{ model, speed }}
          fetch={wireTap.fetch}
          resume
          storage={storage}
          composerRef={startDemo}
          autoFocus
          chatList
          tools={{ get_time: () => new Date().toTimeString() }}
          suggestions={SCENARIOS}
          components={components}
          toolLabels={toolLabels}
          highlight={shiki}
          math={katex}
        />
      </main>
      <aside>
        <h1>octet-chat playground</h1>
        <label>
          Model
          <select value={model} onChange={({ target }) => setModel(target.value)}>
            {models.map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </label>
        <label>
          Demo speed
          <select value={speed} onChange={({ target }) => setSpeed(Number(target.value))}>
            {SPEEDS.map((rate) => (
              <option key={rate} value={rate}>
                {rate} deltas a second
              </option>
            ))}
          </select>
        </label>
        <button onClick={wireTap.cut}>Cut the connection</button>
        <p>A new chat lists the scenarios.</p>
        <WirePanel />
      </aside>
    </>
  );
}

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <Playground />
  </StrictMode>,
);
