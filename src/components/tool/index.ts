export { Approve, Deny, Fields, Reason } from "./approval.tsx";
export { Args, Name, Result } from "./parts.tsx";
export { Root } from "./root.tsx";
