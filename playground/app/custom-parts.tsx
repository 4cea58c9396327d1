import type { ToolCall } from "octet-chat";
import { Tool, type PartComponents } from "octet-chat/react";

function AskUser({ part, respond }: { part: ToolCall; respond: (result: unknown) => void }) {
  if (part.state !== "ready") return <Tool.Root part={part} />;
  const { question, options } = part.args as { question: string; options: string[] };
  return (
    <fieldset className="ask">
      <legend>{question}</legend>
      {options.map((option) => (
        <button key={option} onClick={() => respond(option)}>
          {option}
        </button>
      ))}
    </fieldset>
  );
}

function Progress({ data }: { data: string | null }) {
  return data && <p className="progress">{data}</p>;
}

export const components: PartComponents = { tools: { ask_user: AskUser }, data: { progress: Progress } };
