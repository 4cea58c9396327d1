export { fromLanguageModel } from "../adapters/language-model/model.ts";
export { aiSDK } from "../backends/ai-sdk/backend.ts";
