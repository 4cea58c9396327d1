export { Branches, Copy, Edit, Rate, Regenerate, Usage } from "./actions.tsx";
export { Parts } from "./parts.tsx";
export { Root } from "./root.tsx";
