import type { AIEvent } from "octet-chat";
import { useSyncExternalStore } from "react";
import { wireTap } from "./wire-tap.ts";

function formatPayload(event: AIEvent): string {
  if ("delta" in event) return JSON.stringify(event.delta);
  if (event.type === "error") return `${event.error.code}: ${event.error.message}`;
  const { type: _, ...fields } = event;
  return Object.keys(fields).length ? JSON.stringify(fields).slice(0, 200) : "";
}

/** Shows the latest answer's frames, and compares its size with the provider's SSE. */
export function WirePanel() {
  const { frames, frameCount, bytes, sseBytes } = useSyncExternalStore(wireTap.subscribe, wireTap.getSnapshot);
  return (
    <section className="wire" aria-label="Wire">
      <h2>Wire</h2>
      <dl>
        {Object.entries({ Frames: frameCount, "Bytes sent": bytes, "Bytes of SSE": sseBytes }).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value.toLocaleString("en")}</dd>
          </div>
        ))}
      </dl>
      <div className="frames" tabIndex={0}>
        <ol>
          {frames.map((event, index) => (
            <li key={frameCount - frames.length + index}>
              <b>{event.type}</b> {formatPayload(event)}
            </li>
          ))}
        </ol>
      </div>
    </section>
  );
}
