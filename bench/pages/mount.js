import { createRoot } from "react-dom/client";

const render = (app) => createRoot(document.getElementById("root")).render(app);

/** Where opening is timed, the benchmark says when. */
export function mount(app) {
  if (window.setup.waits) window.mount = () => render(app);
  else render(app);
}
