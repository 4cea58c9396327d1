// Plays one session: its steps, then the end of all faults, and then the final checks.
import { perform } from "./actions.ts";
import {
  checkAgainstFullLoad,
  checkChatGoesOn,
  checkOutcomes,
  checkRepeatedRequests,
  checkTab,
} from "./final-checks.ts";
import { getText, isBusy, isRejected } from "./history.ts";
import { checkStoredChat } from "./invariants.ts";
import { advance } from "./simulation/clock.ts";
import { USERS } from "./simulation/stores.ts";
import { World, type Settings } from "./simulation/world.ts";

/** An action of actions.ts, the number that decides its details, and the time until the next step. */
export type Step = [action: string, choice: number, waitMs: number];

/** Longer than any backoff, lease, timeout or late write. */
const RECOVERY_MS = 70_000;
/** How long pages allow for a silent server to make the last write of its answer. */
const LAST_WRITE_MS = 300_000;
const REFETCH_MS = 3000;
const MAX_SETTLE_ROUNDS = 60;

async function readChat(world, user) {
  const reading = world.loadChat(user);
  await advance(0);
  return reading;
}

/** Lets time pass until the tabs have stopped answering. */
async function settle(world) {
  for (let round = 0; round < MAX_SETTLE_ROUNDS; round++) {
    const callCount = world.history.modelCallCount;
    await advance(REFETCH_MS);
    const isAnyBusy = world.tabs.some(({ chat }) => isBusy(chat.getSnapshot()));
    if (!isAnyBusy && world.history.modelCallCount === callCount) return;
  }
}

/** Looks at every tab again, until doing so starts no more answers. */
async function refetchTabs(world) {
  for (let round = 0; round < MAX_SETTLE_ROUNDS; round++) {
    const callCount = world.history.modelCallCount;
    for (const tab of world.tabs) tab.page.setVisible(true);
    await settle(world);
    if (world.history.modelCallCount === callCount) return;
  }
}

/** Whether a tab still shows its own copy of an answer that the store has as failed. */
async function isWaitingForLastWrite(world) {
  for (const tab of world.tabs.filter(({ isStale }) => !isStale)) {
    const rows = (await readChat(world, tab.user))?.messages ?? [];
    const failedIds = new Set(rows.flatMap(({ message }) => (message.status === "error" ? message.id : [])));
    if (tab.chat.getSnapshot().messages.some(({ id, status }) => failedIds.has(id) && status !== "error")) return true;
  }
  return false;
}

async function recover(world) {
  world.trace?.("== all faults end");
  world.storeState = "up";
  world.modelFaults.length = 0;
  for (const device of world.devices) device.network = "up";
  await advance(RECOVERY_MS);
  if (await isWaitingForLastWrite(world)) await advance(LAST_WRITE_MS);
  for (const tab of world.tabs.filter(({ isStale, isReleased }) => isStale || isReleased)) await world.closeTab(tab);
}

/** Signs a user in on each device that they have used, so that its outbox is sent, and checks all that is theirs. */
async function checkUser(world, user) {
  const devices = world.devices.filter(({ users }) => users.has(user));
  if (devices.length === 0) return;
  world.trace?.(`== checking ${user}`);
  const { pageCount } = world;
  for (const device of devices) {
    if (device.user !== user) await world.signIn(device, user);
    for (const tab of world.tabs.filter(({ isStale }) => isStale)) await world.closeTab(tab);
    if (!world.tabs.some((tab) => tab.device === device)) world.openTab(device);
  }
  if (world.pageCount > pageCount) await advance(RECOVERY_MS);
  await refetchTabs(world);
  const tabs = world.tabs.filter((tab) => tab.user === user);
  const chatBeforeReload = await readChat(world, user);
  world.observe(user, chatBeforeReload);
  for (const tab of tabs) checkTab(world, tab, chatBeforeReload);

  // A new page on each device finds what a closed one left in the outbox.
  const callCount = world.history.modelCallCount;
  for (const device of devices) world.openTab(device);
  await settle(world);
  let chat = await readChat(world, user);
  const hasChanged =
    world.history.modelCallCount > callCount || JSON.stringify(chat) !== JSON.stringify(chatBeforeReload);
  if (hasChanged) {
    await refetchTabs(world);
    world.openTab(devices[0]);
    await settle(world);
    chat = await readChat(world, user);
  }
  checkStoredChat(world, user, chat, { isFinal: true });
  checkTab(world, world.tab, chat);
  checkAgainstFullLoad(world, tabs, world.tab, chat);

  const queued = world.tabs.filter((tab) => tab.user === user).flatMap((tab) => tab.chat.getSnapshot().queued);
  checkOutcomes(world, user, chat, new Set(queued.filter(isRejected).map(getText)));
}

async function checkAfterRecovery(world) {
  // The user who is signed in comes first, while the tabs that they used are still open.
  const { user } = world.tab;
  await recover(world);
  await checkUser(world, user);
  await checkUser(world, USERS[1 - USERS.indexOf(user)]);

  world.trace?.("== repeating requests");
  await checkRepeatedRequests(world, async () => [await readChat(world, USERS[0]), await readChat(world, USERS[1])]);
  world.trace?.("== sending one more message");
  await checkChatGoesOn(world);
}

/** Returns the checks that failed, each with a description. */
export async function playSession(settings: Settings, steps: Step[], debug = false): Promise<Map<string, string>> {
  const world = new World(settings, { debug });
  try {
    for (const [action, choice, waitMs] of steps) {
      world.trace?.(`== ${action} ${choice} in ${world.tab.name}`);
      await perform(world, action, choice);
      await advance(waitMs);
    }
    await checkAfterRecovery(world);
  } catch (error) {
    world.check("nothing throws or loops for ever", false, () => error.stack);
  } finally {
    world.database.close();
  }
  return world.failures;
}
