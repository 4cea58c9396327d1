// Runs a separate copy of the package for each page and server process, so that they share no module state.
import { createHash, createHmac } from "node:crypto";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { clearTimer, now, random, setTimer } from "./clock.ts";

const ROOT = fileURLToPath(new URL("../../../..", import.meta.url));

/** The globals that a copy gets from its runtime. One that the runtime lacks is undefined, as `window` is on a server. */
const REPLACED_GLOBALS = `
  globalThis self window document navigator addEventListener removeEventListener fetch
  indexedDB IDBKeyRange localStorage sessionStorage BroadcastChannel
  setTimeout clearTimeout setInterval clearInterval setImmediate Date performance AbortSignal Math crypto
`
  .trim()
  .split(/\s+/);

/** Bundles the module `source`. Returns a function that evaluates it anew with the given globals, and returns its exports. */
export function compile(source: string) {
  const { outputFiles } = buildSync({
    stdin: { contents: source, resolveDir: ROOT },
    bundle: true,
    write: false,
    format: "iife",
    globalName: "bundle",
    target: "es2022",
    logLevel: "error",
  });
  // oxlint-disable-next-line typescript/no-implied-eval -- The parameters are what replaces the globals.
  const evaluate = new Function(...REPLACED_GLOBALS, `"use strict";${outputFiles[0].text};return bundle;`);
  return (globals) => evaluate(...REPLACED_GLOBALS.map((name) => globals[name]));
}

const SEEDED_MATH = Object.create(Math, { random: { value: random } });

function getRandomValues(array) {
  const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
  for (let index = 0; index < bytes.length; index++) bytes[index] = random() * 256;
  return array;
}

const SEEDED_CRYPTO = {
  getRandomValues,
  randomUUID() {
    const hex = Buffer.from(getRandomValues(new Uint8Array(15))).toString("hex");
    return hex.replace(/(.{8})(.{4})(.{3})(.{3})/, "$1-$2-4$3-8$4-");
  },
  // The real results, without the thread pool, whose timing no seed decides.
  subtle: {
    digest: async (_, bytes) => createHash("sha256").update(bytes).digest(),
    importKey: async (_, key) => key,
    sign: async (_, key, bytes) => createHmac("sha256", key).update(bytes).digest(),
  },
};

function createDate(skewMs: number) {
  return class extends Date {
    constructor(...args) {
      super(...(args.length > 0 ? args : [now() + skewMs]));
    }
    static now = () => now() + skewMs;
  };
}

/** Creates a page's or a process's globals. Its clock is `skewMs` ahead, and no timer fires once `isAlive` is false. */
export function createRuntime(skewMs = 0) {
  const intervals = new Map<number, number>();

  function setTimeout(callback, ms?, ...args) {
    return setTimer(() => {
      if (runtime.isAlive) callback(...args);
    }, ms);
  }

  function setInterval(callback, ms, ...args) {
    function repeat() {
      intervals.set(id, setTimeout(repeat, ms));
      callback(...args);
    }
    const id = setTimeout(repeat, ms);
    return id;
  }

  const clear = (id) => clearTimer(intervals.get(id) ?? id);

  function createTimeoutSignal(ms) {
    const controller = new AbortController();
    setTimeout(() => controller.abort(new DOMException("The operation timed out.", "TimeoutError")), ms);
    return controller.signal;
  }

  const globals = {
    // What the package reads through `globalThis`, and needs no replacing.
    __proto__: { structuredClone, queueMicrotask },
    setTimeout,
    setInterval,
    clearTimeout: clear,
    clearInterval: clear,
    Date: createDate(skewMs),
    performance: { now },
    AbortSignal: Object.create(AbortSignal, { timeout: { value: createTimeoutSignal } }),
    Math: SEEDED_MATH,
    crypto: SEEDED_CRYPTO,
  };
  Object.assign(globals, { globalThis: globals, self: globals });
  const runtime = { isAlive: true, globals, sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) };
  return runtime;
}
