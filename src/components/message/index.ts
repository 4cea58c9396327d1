export { Branches, Copy, Edit, Regenerate, Usage } from "./actions.tsx";
export { Parts } from "./parts.tsx";
export { Root } from "./root.tsx";
