export { toNodeHandler } from "../integrations/node.ts";
