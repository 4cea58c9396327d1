import { createContext, useContext, useEffect, useState, type Context } from "react";

/** Says something to a screen reader, where a chat has an announcer. */
export const AnnounceContext: Context<(words: string) => void> = createContext<(words: string) => void>(() => {});

// For pages that are not served over HTTPS, which have no `navigator.clipboard`.
function copyByEvent(text: string): boolean {
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const copied = document.execCommand?.("copy");
  document.removeEventListener("copy", fill);
  return copied;
}

/** `copied` is true for a moment after a copy has worked. */
export function useCopy(copiedLabel: string): [copied: boolean, copy: (text: string) => void] {
  const announce = useContext(AnnounceContext);
  const [copies, setCopies] = useState(0);
  useEffect(() => {
    const timer = copies && setTimeout(setCopies, 2000, 0);
    return () => clearTimeout(timer);
  }, [copies]);
  const copy = async (text: string) => {
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      if (!copyByEvent(text)) return;
    }
    setCopies((count) => count + 1);
    announce(copiedLabel);
  };
  return [copies > 0, (text) => void copy(text)];
}
