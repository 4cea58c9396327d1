export { Messages } from "./messages.tsx";
export { Announcer } from "./announcer.tsx";
export { ChatError as Error, Continue, Empty, Suggestion } from "./notices.tsx";
export { Root, ScrollToBottom, Viewport } from "./root.tsx";
