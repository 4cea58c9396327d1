/**
 * One event of the AI SDK's UI message stream, in versions 5 to 7. The fields of all chunk types are merged here, so a
 * required field is present only in the types that use it.
 */
export type UIMessageChunk = {
  type: string;
  /** The id of a text block, a reasoning block or a data part. */
  id: string;

  // The message as a whole.
  messageId?: string;
  messageMetadata?: unknown;
  finishReason?: string;
  errorText?: string;

  // Text and reasoning.
  delta?: string;
  citations?: { source?: { url?: string; title?: string } }[];
  providerMetadata?: unknown;

  // Tool calls and their results.
  toolCallId: string;
  toolName: string;
  toolMetadata?: unknown;
  providerExecuted?: boolean;
  dynamic?: boolean;
  inputEncoding?: string;
  inputTextDelta?: string;
  input?: unknown;
  output?: unknown;
  preliminary?: boolean;

  // Approvals of tool calls.
  approvalId: string;
  approvalDescriptor?: unknown;
  signature?: unknown;
  inputSchemaInput?: unknown;
  isAutomatic?: boolean;

  // Sources, files and data.
  url: string;
  title?: string;
  mediaType: string;
  data?: unknown;
  transient?: boolean;
};
