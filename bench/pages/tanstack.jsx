// The benchmark's page for TanStack AI.
import { fetchServerSentEvents, useChat } from "@tanstack/ai-react";
import { TextPart } from "@tanstack/ai-react/ui";
import { memo } from "react";
import { followScroll, onEnter } from "./follow.js";
import { mount } from "./mount.js";

const initialMessages = window.setup.messages.map(({ id, role, text }) => ({
  id,
  role,
  parts: [{ type: "text", content: text }],
}));
const connection = fetchServerSentEvents("/api");

const Message = memo(function Message({ message }) {
  return message.parts.map((part, index) => {
    if (part.type === "tool-call")
      return (
        <pre key={index} className="raw">
          {part.arguments}
        </pre>
      );
    return message.role === "user" ? (
      <p key={index}>{part.content}</p>
    ) : (
      <TextPart key={index} content={part.content} />
    );
  });
});

function Chat() {
  const { messages, isLoading, sendMessage } = useChat({ connection, initialMessages, threadId: "t" });
  window.isStreaming = () => isLoading;
  return (
    <>
      <div className="scroller">
        <div className="column" ref={followScroll}>
          {messages.map((message) => (
            <Message key={message.id} message={message} />
          ))}
        </div>
      </div>
      <textarea onKeyDown={onEnter(sendMessage)} />
    </>
  );
}

mount(<Chat />);
