export { toNodeHandler } from "../adapters/node.ts";
