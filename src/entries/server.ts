export { callModel, generate } from "../model/call-model.ts";
export { anthropic } from "../providers/anthropic.ts";
export { gemini } from "../providers/gemini.ts";
export { openaiResponses } from "../providers/openai-responses.ts";
export { openai } from "../providers/openai.ts";
export type { ProviderOptions } from "../providers/provider.ts";
export { workersAI } from "../providers/workers-ai.ts";
export { toolContent } from "../model/tool-content.ts";
export { tool, type ServerTool } from "../tools/tool.ts";
export { withTools } from "../tools/with-tools.ts";
export { withBudget, type BudgetStore } from "../middleware/budget.ts";
export { withCache, type CacheStore } from "../middleware/cache.ts";
export { withContextWindow } from "../middleware/context-window.ts";
export { createCostTracker } from "../middleware/cost-tracker.ts";
export { estimateTokens } from "../model/estimate-tokens.ts";
export { withFallback } from "../middleware/fallback.ts";
export { withLogging, type LogEntry } from "../middleware/logging.ts";
export { withRetry } from "../middleware/retry.ts";
export { routeByModel } from "../middleware/route.ts";
export { withSchema } from "../middleware/schema.ts";
export { withSystem } from "../middleware/system.ts";
export { withTimeout } from "../middleware/timeout.ts";
export { AIStreamError } from "../protocol/error.ts";
export { memoryChats } from "../stores/memory-chats.ts";
export type {
  ChatRow as HistoryChatRow,
  ChunkKey as HistoryChunkKey,
  ChunkRow as HistoryChunkRow,
  DatabaseList as HistoryListResult,
  DatabaseListQuery as HistoryListQuery,
  DatabaseQuery as HistoryReadQuery,
  DatabaseRows as HistoryReadResult,
  DatabaseWrite as HistoryWrite,
  HistoryDatabase,
  MessageFilter as HistoryMessageFilter,
  MessageRow as HistoryMessageRow,
  ResultRow as HistoryResultRow,
} from "../server/history/database.ts";
export { createHistoryStore } from "../server/history/history-store.ts";
export type { HistoryStore } from "../server/history/types.ts";
export type { AIStreamServerOptions, ServerOptions } from "../server/options.ts";
export { memoryStreams } from "../server/resume/memory-streams.ts";
export { createAIStreamServer, type AIStreamServer } from "../server/server.ts";
export { scriptedModel } from "../testing/scripted-model.ts";

// The other types that appear in the signatures of these exports.
export type { ToolContent, ToolContentPart } from "../message/tool-content.ts";
export type { Answer, Outcome as AnswerOutcome } from "../message/types.ts";
export type { BudgetLimit, BudgetOptions } from "../middleware/budget.ts";
export type { CacheOptions } from "../middleware/cache.ts";
export type { ContextWindowOptions } from "../middleware/context-window.ts";
export type { CostTotals, CostTracker } from "../middleware/cost-tracker.ts";
export type { LogHandler } from "../middleware/logging.ts";
export type { RetryOptions } from "../middleware/retry.ts";
export type { TimeoutOptions } from "../middleware/timeout.ts";
export type { GenerateOptions } from "../model/call-model.ts";
export type { OwnerResolver } from "../model/failures.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type { StandardSchema, StandardSchemaIssue } from "../protocol/standard-schema.ts";
export type { ModelPricing } from "../protocol/usage.ts";
export type { AnthropicOptions } from "../providers/anthropic.ts";
export type { ConversationOptions } from "../providers/conversation.ts";
export type { GatewayOptions } from "../providers/gateway.ts";
export type { PerRequest, ProviderAccessOptions } from "../providers/request-headers.ts";
export type { WorkersAIOptions } from "../providers/workers-ai.ts";
export type { HistoryOptions, ResumeOptions } from "../server/options.ts";
export type { MemoryStreamsOptions } from "../server/resume/memory-streams.ts";
export type { Script, ScriptControls, ScriptOptions, ScriptStep, ScriptedAnswer } from "../testing/script.ts";
export type { ApprovalOptions } from "../tools/approvals.ts";
export type { ToolContext } from "../tools/tool.ts";
export type { ToolsOptions } from "../tools/with-tools.ts";
export type * from "./types/events.ts";
export type * from "./types/history-store.ts";
export type * from "./types/messages.ts";
export type * from "./types/model.ts";
export type * from "./types/openai-messages.ts";
export type * from "./types/saved-chats.ts";
export type * from "./types/stream-store.ts";
