// The Vitest options that `npm test` and `npm run test:unit` share.

export const TEST_OPTIONS = {
  testTimeout: 60_000,
  hookTimeout: 120_000,
  maxWorkers: 2,
  restoreMocks: true,
  unstubGlobals: true,
  expect: { poll: { timeout: 10_000, interval: 10 } },
};

/** The options of tests that render React components. */
export const DOM_OPTIONS = { environment: "jsdom", setupFiles: "test/support/dom-setup.ts" };
