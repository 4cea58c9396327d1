import { useEffect, useState } from "react";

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
export function useCopy(): [copied: boolean, copy: (text: string) => void] {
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
  };
  return [copies > 0, (text) => void copy(text)];
}
