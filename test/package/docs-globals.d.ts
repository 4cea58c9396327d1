// What the examples in the docs leave to the app.
declare const model: import("octet-chat/server").Model;
declare const backup: import("octet-chat/server").Model;
declare function userIdOf(request: Request): Promise<string | undefined>;
declare function forecast(city: string, signal?: AbortSignal): Promise<{ celsius: number }>;
declare function sendEmail(to: string): Promise<void>;
declare const db: {
  saveMessage(userId: string, chatId: string, message: import("octet-chat").ChatMessage): Promise<void>;
};
declare const modelName: string;
