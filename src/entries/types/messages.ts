// The types of a chat's messages. Each entry whose signatures use them exports them all.
export type {
  ChatMessage,
  DataPart,
  FilePart,
  LeftOut as LeftOutReason,
  Part,
  Rating,
  ToolCall,
} from "../../message/types.ts";
