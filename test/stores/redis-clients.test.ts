import { randomUUID } from "node:crypto";
import { Cluster, Redis } from "ioredis";
import { redisStore, redisStreams } from "octet-chat/redis";
import { withBudget, withCache } from "octet-chat/server";
import { createClient, createCluster } from "redis";
import * as redis4 from "redis4";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { describeWithRedis, startCluster, startRedis } from "../support/redis.ts";
import { testStreamStore } from "../support/store-conformance.ts";
import { ask, says, sleep } from "../support/streams.ts";

describeWithRedis(() => {
  let single, cluster;
  beforeAll(async () => void ([single, cluster] = [await startRedis(), await startCluster()]));
  afterAll(() => Promise.all([single.stop(), cluster.stop()]));

  const connected = (client) => client.connect().then(() => client);

  describe.each([
    ["redis 6", () => connected(createClient({ url: single.url }))],
    ["redis 4", () => connected(redis4.createClient({ url: single.url }))],
    ["ioredis", () => new Redis(single.url)],
    ["a cluster of redis 6", () => connected(createCluster({ rootNodes: [{ url: cluster.url }] }))],
    ["a cluster of redis 4", () => connected(redis4.createCluster({ rootNodes: [{ url: cluster.url }] }))],
    ["a cluster of ioredis", () => new Cluster([{ host: "127.0.0.1", port: cluster.port }])],
  ])("%s", (_, connect) => {
    const prefix = `${randomUUID()}:`;
    let client, streams;
    beforeAll(async () => void (streams = redisStreams((client = await connect()), { prefix })));
    afterAll(() => (client.destroy ? client.destroy() : client.disconnect()));
    // Each wrapper has a store of its own, as in a process of its own.
    const two = (wrap) => [1, 2].map(() => wrap(redisStore(client, { prefix })));

    testStreamStore(() => streams);

    test("redisStore shares a cache", async () => {
      const model = vi.fn(() => new Response(says("é😀")));
      for (const cached of two((store) => withCache(model, { scope: "all", store })))
        expect((await ask(cached)).text).toBe("é😀");
      expect(model).toHaveBeenCalledOnce();
    });

    test("redisStore holds running answers against one budget", async () => {
      const model = () => sleep(500).then(() => new Response(says("A")));
      const budgets = two((store) => withBudget(model, { key: () => "ann", maxTokens: 3000, store }));
      const answers = await Promise.all(Array.from({ length: 40 }, (_, n) => ask(budgets[n % 2])));
      expect(answers.filter(({ error }) => !error)).toHaveLength(3);
      // They took far less than was held.
      expect((await ask(budgets[0])).text).toBe("A");
    });

    test("redisStore lets one claim through", async () => {
      const claims = await Promise.all(two(({ claim }) => claim("token", 60)));
      expect(claims.filter(Boolean)).toHaveLength(1);
    });
  });

  test("answers spread over a cluster's nodes", async () => {
    for (const { client } of cluster.nodes) expect(await client.dbSize()).toBeGreaterThan(0);
  });
});
