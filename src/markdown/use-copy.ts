import { createContext, useContext, useEffect, useState, type Context } from "react";

type Announce = (message: string) => void;

/** Announces a message to screen readers. `Chat.Root` provides it, and outside a chat it does nothing. */
export const AnnounceContext: Context<Announce> = createContext<Announce>(() => {});

const COPIED_STATE_MS = 2000;

/**
 * The fallback for pages that are not served over HTTPS, which have no `navigator.clipboard`. Returns whether it
 * worked.
 */
function copyWithExecCommand(text: string): boolean {
  function handleCopy(event: ClipboardEvent): void {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  }
  document.addEventListener("copy", handleCopy);
  const succeeded = document.execCommand?.("copy");
  document.removeEventListener("copy", handleCopy);
  return succeeded;
}

/**
 * The state of a copy button. After a successful copy, `copied` is true for two seconds and `copiedLabel` is announced.
 */
export function useCopy(copiedLabel: string): [copied: boolean, copy: (text: string) => void] {
  const announce = useContext(AnnounceContext);
  // A count and not a boolean, so that another copy restarts the timer.
  const [recentCopies, setRecentCopies] = useState(0);

  useEffect(() => {
    if (recentCopies === 0) return undefined;
    const timer = setTimeout(() => setRecentCopies(0), COPIED_STATE_MS);
    return () => clearTimeout(timer);
  }, [recentCopies]);

  async function copyAndAnnounce(text: string): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      if (!copyWithExecCommand(text)) return;
    }
    setRecentCopies((count) => count + 1);
    announce(copiedLabel);
  }

  function copy(text: string): void {
    void copyAndAnnounce(text);
  }

  return [recentCopies > 0, copy];
}
