import { measureBundle, OUR_BUNDLES } from "../../scripts/bundle-size.js";
import { findLazyModules } from "../browser/lazy-modules.js";

const SDK = 'export { useChat } from "@ai-sdk/react";';
const TANSTACK = 'export { useChat, fetchServerSentEvents } from "@tanstack/ai-react";';
const ASSISTANT =
  'export { useChatRuntime } from "@assistant-ui/ai-sdk"; export { AssistantRuntimeProvider } from "@assistant-ui/react";';

/** For each other library, what an app imports for the chat hook alone, and for a chat with Markdown. */
const PEER_SOURCES = {
  sdk: {
    sdkHook: SDK,
    sdkChat: `${SDK} export { Streamdown } from "streamdown"`,
  },
  tanstack: {
    tanstackHook: TANSTACK,
    tanstackChat: `${TANSTACK} export { TextPart } from "@tanstack/ai-react/ui"`,
  },
  assistant: {
    assistantHook: ASSISTANT,
    assistantChat: `${ASSISTANT} export { ComposerPrimitive, MessagePrimitive, ThreadPrimitive } from "@assistant-ui/react";
      export { MarkdownTextPrimitive } from "@assistant-ui/react-markdown"; export { default } from "remark-gfm"`,
  },
};

function getBundles(contender) {
  if (contender === "octet") return Object.entries(OUR_BUNDLES);
  return Object.entries(PEER_SOURCES[contender]).map(([name, source]) => [name, { source, resolveDir: "bench" }]);
}

/**
 * Measures the KB of script that a page has fetched by the end of its first answer, without React.
 * Each library's page runs in Chromium first, to find out which lazily imported modules have to be counted.
 */
export async function measureSizes({ contenders = ["octet", ...Object.keys(PEER_SOURCES)] }) {
  const sizes = {};
  for (const contender of contenders) {
    const lazyModules = await findLazyModules(contender);
    for (const [name, bundle] of getBundles(contender)) {
      const isFetched = (path) => lazyModules.has(path) || bundle.isFetched?.(path);
      sizes[name] = await measureBundle({ ...bundle, isFetched });
    }
  }
  return sizes;
}
