export { Branches, Copy, Edit, Rate, Regenerate, Usage } from "./actions.tsx";
export { Editor } from "./editor.tsx";
export { Notice } from "./notice.tsx";
export { Parts } from "./parts.tsx";
export { Root } from "./root.tsx";
export { Steps } from "./steps.tsx";
