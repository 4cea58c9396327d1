// The types of messages in OpenAI's format. Each entry whose signatures use them exports them all.
export type {
  ContentPart as OpenAIContentPart,
  OpenAIAssistantMessage,
  OpenAIMessage,
  OpenAIToolCall,
  ToolMessage as OpenAIToolMessage,
} from "../../message/openai-messages.ts";
