import { useState, type DOMAttributes } from "react";
import { isPartDisabled } from "../keys.ts";
import type { ComposerHandle } from "./draft.ts";

/** The handlers of an element that takes dropped files, and whether some are over it. */
export function useFileDrop({ addFiles }: ComposerHandle): [dragging: boolean, handlers: DOMAttributes<HTMLElement>] {
  const [dragging, setDragging] = useState(false);
  return [
    dragging,
    {
      onDragOver(event) {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        setDragging(!isPartDisabled(event.currentTarget, "attach"));
      },
      onDragLeave: () => setDragging(false),
      onDrop(event) {
        setDragging(false);
        // The composer inside may have taken them.
        if (!event.dataTransfer.files.length || event.isDefaultPrevented()) return;
        event.preventDefault();
        if (!isPartDisabled(event.currentTarget, "attach")) addFiles(event.dataTransfer.files);
      },
    },
  ];
}
