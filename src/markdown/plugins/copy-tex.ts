import { getSelectionFor } from "../selection.ts";

const listening = new WeakSet<Node>();

function texOf(formula: Element): string {
  const dollars = formula.getAttribute("data-display") === "block" ? "$$" : "$";
  return dollars + formula.querySelector("annotation")!.textContent + dollars;
}

function copyWithTeX(root: Document, event: ClipboardEvent) {
  const drawn = [...root.querySelectorAll("[data-part=math]:has(annotation)")];
  const selection = drawn[0] && getSelectionFor(drawn[0]);
  const range = selection?.rangeCount ? selection.getRangeAt(0) : undefined;
  const formulas = range && !range.collapsed ? drawn.filter((formula) => range.intersectsNode(formula)) : [];
  if (!range || !formulas.length || event.defaultPrevented) return;
  // A formula that is selected in part is copied whole.
  if (formulas[0]!.contains(range.startContainer)) range.setStartBefore(formulas[0]!);
  if (formulas.at(-1)!.contains(range.endContainer)) range.setEndAfter(formulas.at(-1)!);
  const html = formulas[0]!.ownerDocument.createElement("div");
  html.append(range.cloneContents());
  // The browser knows best how to make text of a selection, so each formula is its TeX for that moment.
  const swapped = formulas.map((formula) => {
    const [tex, target] = [texOf(formula), formula.firstElementChild!];
    const nodes = [...target.childNodes];
    target.replaceChildren(tex);
    formula.setAttribute("style", "display: contents");
    return () => (target.replaceChildren(...nodes), formula.removeAttribute("style"));
  });
  event.clipboardData?.setData("text/plain", String(selection));
  event.clipboardData?.setData("text/html", html.innerHTML);
  for (const restore of swapped) restore();
  event.preventDefault();
}

/** Makes a copied selection around `formula` hold TeX, where it would hold a formula's bare symbols. */
export function copyAsTeX(formula: Element): void {
  const root = formula.getRootNode() as Document;
  if (!listening.has(root)) root.addEventListener("copy", (event) => copyWithTeX(root, event));
  listening.add(root);
}
