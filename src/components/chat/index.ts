export { Messages } from "./messages.tsx";
export { Announcer, ChatError as Error, Empty, Suggestion } from "./notices.tsx";
export { Root, ScrollToBottom, Viewport } from "./root.tsx";
