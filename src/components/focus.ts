import { isTouchScreen } from "./keys.ts";

const byPart = (part: string | undefined) => `[data-part="${part}"]`;

/**
 * Called as a part leaves the page. If it has the focus, that goes to the same control of the message that takes its
 * place, as when a branch is switched, and otherwise to the composer.
 */
export function moveFocusFrom(leaving: HTMLElement | undefined): void {
  const focused = (leaving?.getRootNode() as Document | undefined)?.activeElement as HTMLElement | null;
  const chat = leaving?.contains(focused) && leaving.closest(byPart("chat"));
  if (!chat) return;
  const rows = () => [...chat.querySelectorAll(byPart("message"))];
  const row = rows().indexOf(focused!.closest(byPart("message"))!);
  const { part } = focused!.dataset;
  queueMicrotask(() => {
    if (chat.ownerDocument.activeElement !== chat.ownerDocument.body) return;
    // On a touch screen, the composer would bring up the keyboard.
    const fallback = isTouchScreen() ? "viewport" : "input";
    const same = rows()[row]?.querySelector<HTMLElement>(
      byPart(part === "editor-input" || part === "editor-action" ? "edit" : part),
    );
    // Never to another call's Approve, which the same key press could then grant.
    ((part !== "approve" && part !== "deny" && same) || chat.querySelector<HTMLElement>(byPart(fallback)))?.focus({
      preventScroll: true,
    });
  });
}
