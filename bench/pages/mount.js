import { createRoot } from "react-dom/client";

const render = (app) => createRoot(document.getElementById("root")).render(app);

/** Renders the app. The `opening` benchmark defers this, and calls `window.mount()` when it starts its timer. */
export function mount(app) {
  if (window.setup.deferMount) window.mount = () => render(app);
  else render(app);
}
