import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import compression from "compression";
import express from "express";
import { createChat } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { scriptedModel } from "octet-chat/testing";
import { expect, onTestFinished, test } from "vitest";
import { lastOf, textIn } from "../support/chats.ts";
import { describeWith } from "../support/needs.ts";
import { startProgram } from "../support/processes.ts";
import { findProgram } from "../support/programs.ts";
import { freePort, listen, serve } from "../support/sockets.ts";
import { serverFor, sleep } from "../support/streams.ts";

/** The model sends each delta only after the previous one has arrived, so a proxy that buffers never finishes. */
async function expectUnbuffered(serveBehindProxy) {
  const model = scriptedModel(["a", "b", "c"], { manual: true });
  const chat = createChat({
    url: await serveBehindProxy(serverFor(model, { pingIntervalMs: 60_000 })),
    headers: { "accept-encoding": "gzip" },
  });
  const finished = chat.sendMessage("Q");
  for (const text of ["a", "ab", "abc"]) {
    model.next();
    await expect.poll(() => textIn(lastOf(chat))).toBe(text);
  }
  await finished;
}

test("streams each delta at once behind Express's compression", () =>
  expectUnbuffered((server) =>
    listen(
      express()
        .use(compression({ filter: () => true, threshold: 0 }))
        .use(toNodeHandler(server)),
    ),
  ));

async function behindNginx(server, settings = "") {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "octet-nginx-"));
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((name) => `${name}_temp_path ${folder}/${name};`)
    .join("");
  writeFileSync(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid ${folder}/pid; events {}
    http { ${paths} access_log off; gzip on; gzip_types *; gzip_proxied any;
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${await serve(server)}; ${settings} } } }`,
  );
  const nginx = await startProgram(findProgram("nginx"), ["-p", folder, "-e", "stderr", "-c", "nginx.conf"], port);
  onTestFinished(() => nginx.stop().then(() => rmSync(folder, { recursive: true })));
  return nginx.url;
}

describeWith("nginx", findProgram("nginx"), () => {
  test("streams each delta at once with default proxy settings and gzip", () => expectUnbuffered(behindNginx));

  test.each([
    [200, "done"],
    [60_000, "error"],
  ])(
    "with a ping every %i ms, an answer with pauses longer than nginx's timeout ends as %s",
    async (pingIntervalMs, status) => {
      // The pauses are real, because the timeout under test runs in nginx's process.
      const model = scriptedModel(() => sleep(1500).then(() => ["a", { delay: 1500 }, "b"]));
      const chat = createChat({
        url: await behindNginx(serverFor(model, { pingIntervalMs }), "proxy_read_timeout 1s;"),
      });
      await chat.sendMessage("Q");
      expect(chat.getSnapshot().status).toBe(status);
    },
  );
});
