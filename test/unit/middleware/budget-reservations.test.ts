import { expect, test, vi } from "vitest";
import { createMemoryBudgetStore, createReserver } from "../../../src/middleware/budget-reservations.ts";

test("counts a reservation until it is replaced with the actual amount", async () => {
  const reserve = createReserver(createMemoryBudgetStore(), 60);
  const first = await reserve("ann", 100);
  expect((await reserve("ann", 0)).previousTotal).toBe(100);
  expect((await reserve("bob", 0)).previousTotal).toBe(0);
  await first.settle(30);
  expect((await reserve("ann", 0)).previousTotal).toBe(30);
});

test("counts an answer that ends while the store is being read", async () => {
  let finishRead;
  const get = vi.fn(() => new Promise((resolve) => (finishRead = resolve))).mockReturnValueOnce(0);
  const reserve = createReserver({ get, add() {} }, 60);
  const first = await reserve("ann", 100);
  const second = reserve("ann", 0);
  await vi.waitFor(() => expect(get).toHaveBeenCalledTimes(2), { interval: 1 });
  await first.settle(30);
  finishRead(0);
  expect((await second).previousTotal).toBe(30);
});

test("refunds the difference to a store that reserves, and never retries a refund", async () => {
  const add = vi.fn().mockRejectedValue(new Error("Down"));
  const reserve = createReserver({ get() {}, add, reserve: () => 150 }, 60);
  const reservation = await reserve("ann", 100);
  expect(reservation.previousTotal).toBe(50);
  await expect(reservation.settle(30)).rejects.toMatchObject({ code: "storage" });
  await reserve("ann", 100);
  expect(add).toHaveBeenCalledExactlyOnceWith("ann", -70, 60);
});
