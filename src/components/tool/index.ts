export { Approve, Args, Deny, Name, Result } from "./parts.tsx";
export { Root } from "./root.tsx";
