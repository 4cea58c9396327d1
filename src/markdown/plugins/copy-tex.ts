// Makes a copied selection contain the TeX of its formulas. By default a browser copies the bare symbols of MathML,
// which loses fractions, roots and exponents.
import { getSelectionFor } from "../selection.ts";

/** KaTeX keeps a formula's TeX in a MathML `<annotation>`. A formula that failed to render has none. */
const RENDERED_FORMULAS = "[data-part=math]:has(annotation)";

const rootsWithListener = new WeakSet<Node>();

/** Replaces a formula's MathML with its TeX. Returns a function that undoes that. */
function replaceWithTeX(formula: Element): () => void {
  const annotation = formula.querySelector("annotation");
  const mathContainer = formula.firstElementChild;
  if (!annotation || !mathContainer) return () => {};

  const delimiter = formula.getAttribute("data-display") === "block" ? "$$" : "$";
  const mathNodes = [...mathContainer.childNodes];
  mathContainer.replaceChildren(delimiter + annotation.textContent + delimiter);
  formula.setAttribute("style", "display: contents");
  return () => {
    mathContainer.replaceChildren(...mathNodes);
    formula.removeAttribute("style");
  };
}

function handleCopy(root: Document, event: ClipboardEvent): void {
  if (event.defaultPrevented) return;
  const allFormulas = [...root.querySelectorAll(RENDERED_FORMULAS)];
  const selection = allFormulas[0] && getSelectionFor(allFormulas[0]);
  if (!selection?.rangeCount) return;
  const range = selection.getRangeAt(0);
  if (range.collapsed) return;
  const formulas = allFormulas.filter((formula) => range.intersectsNode(formula));
  const first = formulas[0];
  const last = formulas.at(-1);
  if (!first || !last) return;

  // A formula that is partly selected is copied whole.
  if (first.contains(range.startContainer)) range.setStartBefore(first);
  if (last.contains(range.endContainer)) range.setEndAfter(last);
  const htmlContainer = first.ownerDocument.createElement("div");
  htmlContainer.append(range.cloneContents());

  // Only the browser knows how to turn a selection into text, so the TeX is put in the DOM while it does that.
  const restoreFunctions = formulas.map(replaceWithTeX);
  event.clipboardData?.setData("text/plain", selection.toString());
  event.clipboardData?.setData("text/html", htmlContainer.innerHTML);
  for (const restore of restoreFunctions) restore();
  event.preventDefault();
}

/** Adds the copy listener to the document or shadow root that contains `formula`, unless it already has it. */
export function enableCopyAsTeX(formula: Element): void {
  const root = formula.getRootNode() as Document;
  if (rootsWithListener.has(root)) return;
  rootsWithListener.add(root);
  root.addEventListener("copy", (event) => handleCopy(root, event));
}
