import { bundleSize, OUR_BUNDLES } from "../../scripts/bundle-size.js";

const SDK = 'export { useChat } from "@ai-sdk/react";';
const TANSTACK = 'export { useChat, fetchServerSentEvents } from "@tanstack/ai-react";';
const ASSISTANT =
  'export { useChatRuntime } from "@assistant-ui/ai-sdk"; export { AssistantRuntimeProvider } from "@assistant-ui/react";';
const PEERS = {
  sdkHook: SDK,
  sdkChat: `${SDK} export { Streamdown } from "streamdown"`,
  tanstackHook: TANSTACK,
  tanstackChat: `${TANSTACK} export { TextPart } from "@tanstack/ai-react/ui"`,
  assistantHook: ASSISTANT,
  assistantChat: `${ASSISTANT} export { ComposerPrimitive, MessagePrimitive, ThreadPrimitive } from "@assistant-ui/react";
    export { MarkdownTextPrimitive } from "@assistant-ui/react-markdown"; export { default } from "remark-gfm"`,
};

export async function sizes() {
  const measured = {};
  for (const [name, contents] of Object.entries(OUR_BUNDLES)) measured[name] = await bundleSize(contents);
  for (const [name, contents] of Object.entries(PEERS)) measured[name] = await bundleSize(contents, "bench");
  return measured;
}
