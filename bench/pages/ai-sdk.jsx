// The benchmark's page for the AI SDK's useChat with Streamdown.
import { useChat } from "@ai-sdk/react";
import { memo } from "react";
import { Streamdown } from "streamdown";
import "streamdown/styles.css";
import { followScroll, onEnter } from "./follow.js";
import { mount } from "./mount.js";

const history = window.setup.messages.map(({ id, role, text }) => ({ id, role, parts: [{ type: "text", text }] }));

const Message = memo(function Message({ message, streaming }) {
  return message.parts.map((part, index) => {
    if (part.type === "tool-write")
      return (
        <pre key={index} className="raw">
          {JSON.stringify(part.input, null, 2)}
        </pre>
      );
    if (!part.text) return null;
    return message.role === "user" ? (
      <p key={index}>{part.text}</p>
    ) : (
      <Streamdown key={index} isAnimating={streaming}>
        {part.text}
      </Streamdown>
    );
  });
});

function Chat() {
  const { messages, status, sendMessage } = useChat({ messages: history, ...window.setup.options });
  window.isStreaming = () => status === "streaming";
  return (
    <>
      <div className="scroller">
        <div className="column" ref={followScroll}>
          {messages.map((message) => (
            <Message
              key={message.id}
              message={message}
              streaming={status === "streaming" && message === messages.at(-1)}
            />
          ))}
        </div>
      </div>
      <textarea onKeyDown={onEnter((text) => sendMessage({ text }))} />
    </>
  );
}

mount(<Chat />);
