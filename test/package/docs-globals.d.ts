// Names that the examples in the docs use without defining, because the app supplies them.
declare const model: import("octet-chat/server").Model;
declare const backup: import("octet-chat/server").Model;
declare function getUserId(request: Request): Promise<string | undefined>;
declare function forecast(city: string, signal?: AbortSignal): Promise<{ celsius: number }>;
declare function sendEmail(to: string): Promise<void>;
declare const db: {
  saveMessage(userId: string, chatId: string, message: import("octet-chat").ChatMessage): Promise<void>;
};
declare const modelName: string;
