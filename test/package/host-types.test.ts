import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../support/type-check.ts";

const RUNTIMES = "../test/runtimes/node_modules";
const SERVER = `import { createAIStreamServer, openai, withCache, workersAI } from "octet-chat/server";
  const model = openai({ model: "m" });
  const server = createAIStreamServer({ model });`;

const WORKERS = `${SERVER}
  import { d1Chats, DurableStream, durableStreams } from "octet-chat/cloudflare";
  type Env = { AI: Ai; DB: D1Database; CACHE: KVNamespace; STREAMS: DurableObjectNamespace };
  export const object: new (state: DurableObjectState, env: Env) => DurableObject = DurableStream;
  export const plain: ExportedHandler<Env> = server;
  export const serverFor = (env: Env) => createAIStreamServer({
    model: withCache(workersAI({ binding: env.AI, model: "m" }), { scope: "all", store: env.CACHE }),
    history: { store: d1Chats(env.DB), owner: () => "me" },
    resume: { store: durableStreams(env.STREAMS) },
  });`;

const NODE = `${SERVER}
  import http from "node:http";
  import http2 from "node:http2";
  import express from "express";
  import fastify from "fastify";
  import { Cluster, Redis } from "ioredis";
  import { toNodeHandler } from "octet-chat/node";
  import { redisStore, redisStreams } from "octet-chat/redis";
  import { createClient, createCluster } from "redis";
  import * as redis4 from "redis4";
  import { PGlite } from "@electric-sql/pglite";
  import Database from "libsql";
  import { postgresChats, sqliteChats } from "octet-chat/sql";
  import pg from "pg";
  export const stores = [postgresChats(new pg.Pool()), postgresChats(new pg.Client()), postgresChats(new PGlite()), sqliteChats(new Database(""))];
  const handler = toNodeHandler(server);
  http.createServer(handler);
  http2.createServer(handler);
  express().all("/", handler);
  fastify().all("/", (request, reply) => handler(request.raw, reply.hijack().raw, request.body));
  for (const client of [createClient(), createCluster({ rootNodes: [] }), redis4.createClient(), new Redis(), new Cluster([])]) {
    redisStreams(client);
    withCache(model, { scope: "all", store: redisStore(client) });
  }`;

const BUN = `${SERVER}
  import { Database } from "bun:sqlite";
  import { sqliteChats } from "octet-chat/sql";
  sqliteChats(new Database());
  Bun.serve(server);`;

const workersOptions = { lib: ["esnext"], types: [`${RUNTIMES}/@cloudflare/workers-types`] };

test.each([
  ["Workers", WORKERS, workersOptions],
  ["Workers, in the example", readFileSync("examples/vite-worker/src/worker.ts", "utf8"), workersOptions],
  ["Bun", BUN, { lib: ["esnext"], types: [`${RUNTIMES}/@types/bun`] }],
  ["Node, its frameworks and database clients", NODE, { lib: ["esnext"], types: ["node"] }],
])("the package's types are compatible with those of %s", async (_, code, options) => {
  const folder = ".host-types";
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/app.ts`, code);
  await expect(typeCheck(folder, ["app.ts"], options)).resolves.toBeUndefined();
});
