import type { MaybePromise } from "../protocol/events.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { callHook, toHiddenError } from "../model/failures.ts";

/** Where `withBudget` counts. `add` should be atomic, as Redis's `INCRBYFLOAT` is. */
export type BudgetStore = {
  get(key: string): MaybePromise<number | string | null | undefined>;
  add(key: string, amount: number, ttlSeconds: number): MaybePromise<unknown>;
  /**
   * Adds, and gives the new total, atomically. With it, running answers are held against the budget in every process,
   * and `add` may get a negative amount. Without it, each process knows only of its own.
   */
  reserve?(key: string, amount: number, ttlSeconds: number): MaybePromise<number>;
};

/** An amount that is held for a running answer. `settle` replaces it with what the answer really took. */
export type Hold = {
  /** All that was spent or held before this. */
  before: number;
  settle(amount: number): Promise<void>;
};

export function memoryBudgets(): BudgetStore {
  const spent = new ExpiringMap<number>(100_000);
  return {
    get: (key) => spent.get(key),
    add: (key, amount, ttlSeconds) => spent.set(key, (spent.get(key) ?? 0) + amount, ttlSeconds * 1000),
  };
}

function totalOf(stored: unknown): number {
  const total = Number(stored ?? 0);
  if (Number.isNaN(total))
    throw toHiddenError(new Error("The budget's store gave a total that is not a number."), "storage");
  return total;
}

/** Returns a function that holds an amount against a key. It throws a `storage` error unless the store can be relied on. */
export function createLedger(store: BudgetStore, ttlSeconds: number): (key: string, amount: number) => Promise<Hold> {
  const held = new Map<string, Set<{ amount: number }>>();
  // What the store has failed to take. It must take it before its key is served again.
  const owed = new ExpiringMap<number>(100_000);
  const heldFor = (key: string) => [...(held.get(key) ?? [])];

  async function pay(key: string, amount: number) {
    const due = amount + (owed.get(key) ?? 0);
    if (!due) return;
    owed.set(key, 0, ttlSeconds * 1000);
    await callHook(() => store.add(key, due, ttlSeconds), "storage").catch((thrown: unknown) => {
      // A refund that may have landed is never repeated.
      owed.set(key, (owed.get(key) ?? 0) + Math.max(0, due), ttlSeconds * 1000);
      throw thrown;
    });
  }

  async function holdInStore(key: string, amount: number): Promise<Hold> {
    const total = totalOf(await callHook(() => store.reserve!(key, amount, ttlSeconds), "storage"));
    return { before: total - amount, settle: (real) => pay(key, real - amount) };
  }

  async function holdInProcess(key: string, amount: number): Promise<Hold> {
    // An answer that ends during the read may be in neither the total nor the later holds.
    const earlier = heldFor(key);
    const spent = totalOf(await callHook(() => store.get(key), "storage"));
    const others = [...new Set([...earlier, ...heldFor(key)])].reduce((sum, one) => sum + one.amount, 0);
    const own = { amount };
    held.set(key, (held.get(key) ?? new Set()).add(own));
    return {
      before: spent + others,
      async settle(real) {
        own.amount = real;
        try {
          if (real) await pay(key, real);
        } finally {
          held.get(key)!.delete(own);
          if (!held.get(key)!.size) held.delete(key);
        }
      },
    };
  }

  return async (key, amount) => {
    await pay(key, 0);
    return store.reserve ? holdInStore(key, amount) : holdInProcess(key, amount);
  };
}
