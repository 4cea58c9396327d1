export { mockAIStream } from "../testing/mock-ai-stream.ts";
export type { Script, ScriptStep } from "../testing/script.ts";
export { scriptedModel } from "../testing/scripted-model.ts";
