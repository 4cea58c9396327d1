import fc from "fast-check";
import { encodeAIStream, readAIStream } from "octet-chat";
import { expect, test, vi } from "vitest";

async function readCall(deltas: string[]) {
  const events = [
    { type: "tool-start", id: "a", name: "f" },
    ...deltas.map((delta) => ({ type: "tool-args", id: "a", delta })),
  ];
  return (await readAIStream(encodeAIStream(events))).toolCalls[0];
}

test("parses unfinished arguments like JSON.parse, however they are split into deltas", () =>
  fc.assert(
    fc.asyncProperty(
      fc.jsonValue({ stringUnit: "binary" }),
      fc.integer({ min: 1, max: 9 }),
      fc.boolean(),
      async (value, size, escaped) => {
        const json = JSON.stringify({ value }, null, size % 3).replace(/[\u0080-\uffff]/g, (char) =>
          escaped ? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}` : char,
        );
        // The last brace is left off, so that the value comes from the incremental parser and not from JSON.parse.
        const call = await readCall(json.slice(0, -1).match(new RegExp(`[^]{1,${size}}`, "gu")));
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
])("parses %s as far as it has arrived", async (json, args) => expect((await readCall([json])).args).toEqual(args));

test("treats __proto__ as an ordinary key", async () => {
  const { args } = await readCall(['{"__proto__":{"admin":true},"a']);
  expect(args.admin).toBeUndefined();
  expect(Object.keys(args)).toEqual(["__proto__"]);
});

test("scans arguments in linear time", async () => {
  const exec = vi.spyOn(RegExp.prototype, "exec");
  async function countScannedCharacters(count: number) {
    exec.mockClear();
    await readCall(['{"a":"', ...Array(count).fill("abc\\n"), '"}']);
    return exec.mock.calls.reduce((total, [text]) => total + text.length, 0);
  }
  const baseline = await countScannedCharacters(2000);
  expect(baseline).toBeGreaterThan(10_000);
  expect((await countScannedCharacters(4000)) / baseline).toBeLessThan(2.1);
});
