// The bookkeeping behind `withBudget`. An estimated amount is reserved while an answer runs, so that parallel requests
// cannot overspend. When the answer ends, the reservation is replaced with the actual amount.
import { callHook, toHiddenError } from "../model/failures.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";

/** Where `withBudget` stores how much each key has spent. */
export type BudgetStore = {
  /** Returns the key's total, or nothing if the key has none. */
  get(key: string): MaybePromise<number | string | null | undefined>;
  /** Adds to the key's total, which may expire after `ttlSeconds`. It should be atomic, like Redis's `INCRBYFLOAT`. */
  add(key: string, amount: number, ttlSeconds: number): MaybePromise<unknown>;
  /**
   * Atomically adds to the key's total and returns the new total. With this method, running answers count against the
   * budget in every process, and `add` may receive a negative amount. Without it, each process counts only its own.
   */
  reserve?(key: string, amount: number, ttlSeconds: number): MaybePromise<number>;
};

/** An amount that counts against a budget while an answer runs. */
export type Reservation = {
  /** The total that was spent or reserved before this reservation. */
  previousTotal: number;
  /** Replaces the reserved amount with the actual one. Call it exactly once. */
  settle(actualAmount: number): Promise<void>;
};

type Reserve = (key: string, amount: number) => Promise<Reservation>;
type LocalReservation = { amount: number };

const MAX_KEYS_IN_MEMORY = 100_000;

/** Creates the default store, which lives in this process's memory. */
export function createMemoryBudgetStore(): BudgetStore {
  const totals = new ExpiringMap<number>(MAX_KEYS_IN_MEMORY);
  return {
    get: (key) => totals.get(key),
    add: (key, amount, ttlSeconds) => totals.set(key, (totals.get(key) ?? 0) + amount, ttlSeconds * 1000),
  };
}

/** Returns a function that reserves an amount for a key. That function throws a `storage` error while the store fails. */
export function createReserver(store: BudgetStore, ttlSeconds: number): Reserve {
  const localReservations = new Map<string, Set<LocalReservation>>();
  // Charges that the store failed to save. A key gets no further answer until its charges are saved.
  const unsavedCharges = new ExpiringMap<number>(MAX_KEYS_IN_MEMORY);
  const ttlMs = ttlSeconds * 1000;

  /** Adds `amount` to the stored total, together with the key's unsaved charges. */
  async function charge(key: string, amount: number): Promise<void> {
    const totalCharge = amount + (unsavedCharges.get(key) ?? 0);
    if (!totalCharge) return;
    unsavedCharges.set(key, 0, ttlMs);
    try {
      await callHook(() => store.add(key, totalCharge, ttlSeconds), "storage");
    } catch (thrown) {
      // A refund (a negative charge) is never retried, because the store may have applied it before failing.
      const chargeToRetry = Math.max(0, totalCharge);
      unsavedCharges.set(key, (unsavedCharges.get(key) ?? 0) + chargeToRetry, ttlMs);
      throw thrown;
    }
  }

  async function reserveInProcess(key: string, amount: number): Promise<Reservation> {
    // Reservations are collected both before and after the store is read. An answer that ends during the read could
    // otherwise be missing from both the stored total and the reservations.
    const others = new Set(localReservations.get(key));
    const storedTotal = parseTotal(await callHook(() => store.get(key), "storage"));
    const active = localReservations.get(key) ?? new Set<LocalReservation>();
    for (const other of active) others.add(other);
    const reservedTotal = [...others].reduce((sum, other) => sum + other.amount, 0);

    const reservation: LocalReservation = { amount };
    active.add(reservation);
    localReservations.set(key, active);

    return {
      previousTotal: storedTotal + reservedTotal,
      async settle(actualAmount) {
        reservation.amount = actualAmount;
        try {
          if (actualAmount) await charge(key, actualAmount);
        } finally {
          active.delete(reservation);
          if (!active.size) localReservations.delete(key);
        }
      },
    };
  }

  return async (key, amount) => {
    // Charging nothing retries the key's unsaved charges, and throws if the store still fails.
    await charge(key, 0);
    const reserveInStore = store.reserve?.bind(store);
    if (!reserveInStore) return reserveInProcess(key, amount);

    const newTotal = parseTotal(await callHook(() => reserveInStore(key, amount, ttlSeconds), "storage"));
    return { previousTotal: newTotal - amount, settle: (actualAmount) => charge(key, actualAmount - amount) };
  };
}

function parseTotal(storedValue: unknown): number {
  const total = Number(storedValue ?? 0);
  if (Number.isNaN(total)) {
    throw toHiddenError(new Error("The budget's store gave a total that is not a number."), "storage");
  }
  return total;
}
