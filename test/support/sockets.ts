import { once } from "node:events";
import { createServer } from "node:http";
import { toNodeHandler } from "octet-chat/node";
import { onTestFinished } from "vitest";

export async function open(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/** Serves a `node:http` listener on loopback until the test ends. */
export async function listen(listener) {
  const { url, close } = await open(listener);
  onTestFinished(close);
  return url;
}

export const serve = (server) => listen(toNodeHandler(server));

export async function freePort() {
  const { url, close } = await open(() => {});
  close();
  return Number(new URL(url).port);
}
