export { Announcer } from "./announcer.tsx";
export { ChatError as Error, ErrorDetails, ErrorMessage } from "./error.tsx";
export { Messages } from "./messages.tsx";
export { Continue, Empty, Loading, Reconnecting, Suggestion } from "./notices.tsx";
export { Root } from "./root.tsx";
export { QueuePaused, Unanswered, Unsaved } from "./saving-notices.tsx";
export { ScrollToBottom, Viewport } from "./viewport.tsx";
