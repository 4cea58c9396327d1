// The benchmark's page for assistant-ui, on its AI SDK runtime.
import { useChatRuntime } from "@assistant-ui/ai-sdk";
import { AssistantRuntimeProvider, ComposerPrimitive, MessagePrimitive, ThreadPrimitive } from "@assistant-ui/react";
import { MarkdownTextPrimitive, unstable_memoizeMarkdownComponents as memoize } from "@assistant-ui/react-markdown";
import { memo } from "react";
import remarkGfm from "remark-gfm";
import "./frame.css";
import { mount } from "./mount.js";

const messages = window.setup.messages.map(({ id, role, text }) => ({ id, role, parts: [{ type: "text", text }] }));
const plugins = [remarkGfm];
const elements = memoize(
  Object.fromEntries(
    ["p", "h2", "ul", "li", "table", "tr", "blockquote", "pre"].map((Tag) => [Tag, (props) => <Tag {...props} />]),
  ),
);

const Text = memo(() => <MarkdownTextPrimitive remarkPlugins={plugins} components={elements} />);
const parts = { Text, Reasoning: Text, tools: { Fallback: ({ argsText }) => <pre className="raw">{argsText}</pre> } };
const rows = {
  UserMessage: () => (
    <MessagePrimitive.Root>
      <MessagePrimitive.Parts />
    </MessagePrimitive.Root>
  ),
  AssistantMessage: () => (
    <MessagePrimitive.Root>
      <MessagePrimitive.Parts components={parts} />
    </MessagePrimitive.Root>
  ),
};

function Chat() {
  const runtime = useChatRuntime({ messages });
  window.isStreaming = () => runtime.thread.getState().isRunning;
  return (
    <AssistantRuntimeProvider runtime={runtime}>
      <ThreadPrimitive.Root>
        <ThreadPrimitive.Viewport className="scroller">
          <div className="column">
            <ThreadPrimitive.Messages components={rows} />
          </div>
        </ThreadPrimitive.Viewport>
        <ComposerPrimitive.Root>
          <ComposerPrimitive.Input />
        </ComposerPrimitive.Root>
      </ThreadPrimitive.Root>
    </AssistantRuntimeProvider>
  );
}

mount(<Chat />);
