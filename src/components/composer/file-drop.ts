import { useState, type DOMAttributes, type DragEvent } from "react";
import { isPartDisabled } from "../keys.ts";
import type { ComposerHandle } from "./draft.ts";

/** Makes an element add dropped files to the draft. Returns whether files are being dragged over it, and its handlers. */
export function useFileDrop({ addFiles }: ComposerHandle): [dragging: boolean, handlers: DOMAttributes<HTMLElement>] {
  const [dragging, setDragging] = useState(false);

  function onDragOver(event: DragEvent<HTMLElement>): void {
    if (!event.dataTransfer.types.includes("Files")) return;
    // Without this, the browser would open the dropped file in place of the page.
    event.preventDefault();
    setDragging(!isPartDisabled(event.currentTarget, "attach"));
  }

  function onDrop(event: DragEvent<HTMLElement>): void {
    setDragging(false);
    const { files } = event.dataTransfer;
    // A drop on the composer also bubbles to `Chat.Root`, which must not add the files again.
    if (files.length === 0 || event.isDefaultPrevented()) return;
    event.preventDefault();
    if (!isPartDisabled(event.currentTarget, "attach")) addFiles(files);
  }

  return [dragging, { onDragOver, onDragLeave: () => setDragging(false), onDrop }];
}
