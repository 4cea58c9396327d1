export { Attach, Input, Send, Stop } from "./controls.tsx";
export { Attachments, Queued } from "./lists.tsx";
export { Root } from "./root.tsx";
