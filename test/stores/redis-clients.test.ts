import { randomUUID } from "node:crypto";
import { Cluster, Redis } from "ioredis";
import { redisStore, redisStreams } from "octet-chat/redis";
import { withBudget, withCache } from "octet-chat/server";
import { createClient, createCluster } from "redis";
import * as redis4 from "redis4";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { describeWithRedis, startCluster, startRedis } from "../support/redis.ts";
import { testStreamStore } from "../support/store-conformance.ts";
import { ask, says } from "../support/streams.ts";

describeWithRedis(() => {
  let single, cluster;
  beforeAll(async () => {
    single = await startRedis();
    cluster = await startCluster();
  });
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
    beforeAll(async () => {
      client = await connect();
      streams = redisStreams(client, { prefix });
    });
    afterAll(() => (client.destroy ? client.destroy() : client.disconnect()));
    // Calls `wrap` with two separate stores on the same Redis, as two processes would have.
    const withTwoStores = (wrap) => [1, 2].map(() => wrap(redisStore(client, { prefix })));

    testStreamStore(() => streams);

    test("redisStore shares a cache", async () => {
      const model = vi.fn(() => new Response(says("é😀")));
      for (const cached of withTwoStores((store) => withCache(model, { scope: "all", store })))
        expect((await ask(cached)).text).toBe("é😀");
      expect(model).toHaveBeenCalledOnce();
    });

    test("redisStore counts the running answers of two processes against one budget", async () => {
      let finishAnswers;
      const canFinish = new Promise((resolve) => (finishAnswers = resolve));
      const model = vi.fn(() => canFinish.then(() => new Response(says("A"))));
      const budgets = withTwoStores((store) => withBudget(model, { key: () => "ann", maxTokens: 3000, store }));
      const onSettled = vi.fn();
      const requests = Array.from({ length: 40 }, (_, n) => ask(budgets[n % 2]).finally(onSettled));
      // No answer may finish and free its reservation until every request has been admitted or rejected.
      await expect.poll(() => model.mock.calls.length + onSettled.mock.calls.length).toBe(40);
      finishAnswers();
      const answers = await Promise.all(requests);
      expect(answers.filter(({ error }) => !error)).toHaveLength(3);
      // The answers used far fewer tokens than were reserved, so the budget has room again.
      expect((await ask(budgets[0])).text).toBe("A");
    });

    test("redisStore grants only one of two claims", async () => {
      const claims = await Promise.all(withTwoStores(({ claim }) => claim("token", 60)));
      expect(claims.filter(Boolean)).toHaveLength(1);
    });
  });

  test("spreads the keys over a cluster's nodes", async () => {
    for (const { client } of cluster.nodes) expect(await client.dbSize()).toBeGreaterThan(0);
  });
});
