import fc from "fast-check";
import { encodeAIStream, readAIStream } from "octet-chat";
import { expect, test, vi } from "vitest";

async function argsAfter(deltas: string[]) {
  const events = [
    { type: "tool-start", id: "a", name: "f" },
    ...deltas.map((delta) => ({ type: "tool-args", id: "a", delta })),
  ];
  return (await readAIStream(encodeAIStream(events))).toolCalls[0];
}

test("unfinished arguments agree with JSON.parse, however they are cut", () =>
  fc.assert(
    fc.asyncProperty(
      fc.jsonValue({ stringUnit: "binary" }),
      fc.integer({ min: 1, max: 9 }),
      fc.boolean(),
      async (value, size, escaped) => {
        const json = JSON.stringify({ value }, null, size % 3).replace(/[\u0080-\uffff]/g, (char) =>
          escaped ? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}` : char,
        );
        // Without its last brace, so that the incremental parser's own value is what is seen.
        const call = await argsAfter(json.slice(0, -1).match(new RegExp(`[^]{1,${size}}`, "gu")));
        expect(call.state).toBe("streaming");
        expect(call.args).toEqual(JSON.parse(json));
      },
    ),
    { seed: 3, numRuns: 500 },
  ));

test.each([
  ['{"city":"Lis', { city: "Lis" }],
  ['{"a":[1,{"b":"x\\u00', { a: [1, { b: "x" }] }],
  ['{"a":1,"ke', { a: 1 }],
  ['{"a":tr', {}],
])("%s reads as far as it has come", async (json, args) => expect((await argsAfter([json])).args).toEqual(args));

test("a key named __proto__ is only a key", async () => {
  const { args } = await argsAfter(['{"__proto__":{"admin":true},"a']);
  expect(args.admin).toBeUndefined();
  expect(Object.keys(args)).toEqual(["__proto__"]);
});

test("twice the arguments take twice the scanning", async () => {
  const exec = vi.spyOn(RegExp.prototype, "exec");
  async function scanned(count: number) {
    exec.mockClear();
    await argsAfter(['{"a":"', ...Array(count).fill("abc\\n"), '"}']);
    return exec.mock.calls.reduce((total, [text]) => total + text.length, 0);
  }
  const once = await scanned(2000);
  expect(once).toBeGreaterThan(10_000);
  expect((await scanned(4000)) / once).toBeLessThan(2.1);
});
