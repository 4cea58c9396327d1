// All that is needed only to talk to a server. `late-transport.ts` loads it.
export { toOpenAIMessages } from "../message/openai-messages.ts";
export { send } from "./connect.ts";
export { requestAnswer, stopAnswer } from "./request-answer.ts";
