// The playground's custom tool UI, data part and tool labels.
import { Tool, type ChatStreamProps, type PartComponents, type ToolProps } from "octet-chat/react";
import type { tools } from "../server/tools.ts";

/** Shows the options of an `ask_user` call as buttons, and sends the chosen one as its result. */
function AskUser({ part, respond }: ToolProps<typeof tools.ask_user>) {
  if (part.state !== "ready") return <Tool.Root part={part} />;
  return (
    <fieldset className="ask">
      <legend>{part.args.question}</legend>
      {part.args.options.map((option) => (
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

export const components: PartComponents<typeof tools> = { tools: { ask_user: AskUser }, data: { progress: Progress } };

export const toolLabels: ChatStreamProps["toolLabels"] = {
  get_weather: ({ args }) => `Checking the weather in ${args.city as string}`,
  search_flights: ({ args }) => `Looking for flights to ${args.to as string}`,
  search_hotels: ({ args }) => `Looking for a room in ${args.city as string}`,
  read_page: ({ args }) => `Reading ${(args.url as string).replace("https://", "")}`,
  book_hotel: "Hold a room",
};
