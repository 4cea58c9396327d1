export { fromLanguageModel } from "../integrations/ai-sdk/language-model/model.ts";
export { aiSDK } from "../integrations/ai-sdk/backend.ts";
