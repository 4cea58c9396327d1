// What can happen in one step of a session. Each action gets a number, `choice`, from which it takes its details.
import { getText, isBusy } from "./history.ts";
import { NETWORK_STATES, toRequest } from "./simulation/network.ts";
import { CHAT_ID, STORE_STATES, USERS } from "./simulation/stores.ts";

const MAX_TABS_PER_DEVICE = 2;
const LATE_BROADCAST_MS = 700;

const pick = (items, choice: number) => items[choice % items.length];
const getMessages = ({ tab }) => tab.chat.getSnapshot().messages;
const isQuestion = ({ role }) => role === "user";
const isAnswer = ({ role }) => role === "assistant";

/** Sends a request again, as a proxy or a browser may. Nobody reads the response. */
export async function repeatRequest(world, request) {
  world.trace?.(`repeating ${request.method} ${decodeURIComponent(request.url)} ${request.body ?? ""}`);
  const response = await world.pickServer().fetch(toRequest(request));
  await response.arrayBuffer().catch(() => {});
}

/** Hides the current tab and shows `tab`. A user who finds another user's chat there reloads it. */
async function goToTab(world, tab) {
  world.tab.page.setVisible(false);
  world.tab = tab;
  if (tab.isStale) await world.reload(tab);
  else tab.page.setVisible(true);
}

function openTab(world, device, options?) {
  world.tab.page.setVisible(false);
  world.openTab(device, options);
}

/** Each of these returns the messages for `setMessages`. */
const MESSAGE_CHANGES = [
  function removeLastTurn(messages) {
    return messages.slice(0, Math.max(0, messages.findLastIndex(isQuestion)));
  },
  function addNote(messages, id) {
    return [...messages, { id, role: "user", parts: [{ type: "text", text: "Note" }] }];
  },
  function removeFirstTurn(messages) {
    const secondQuestion = messages.filter(isQuestion)[1];
    return secondQuestion ? messages.slice(messages.indexOf(secondQuestion)) : messages;
  },
  function tagFirstMessage(messages, id) {
    return messages.map((message, index) => (index === 0 ? { ...message, metadata: { tag: id } } : message));
  },
];

const CHAT_ACTIONS = {
  send(world, choice) {
    const { tab, history } = world;
    void tab.chat.sendMessage(history.addQuestion(tab, choice, getMessages(world)));
  },
  stop: ({ tab }) => void tab.chat.stop(),
  retry(world) {
    // Without `resume` or `history`, a tab cannot tell an answer that another tab is writing from one that was cut short.
    const canFollowOtherTabs = world.hasServerHistory || world.settings.resume;
    if (!canFollowOtherTabs && world.tabs.some((tab) => isBusy(tab.chat.getSnapshot()))) return;
    void world.tab.chat.retry();
  },
  regenerate({ tab, history }) {
    history.noteNewVersion(tab.user);
    void tab.chat.regenerate();
  },
  edit(world, choice) {
    const { tab, history } = world;
    const messages = getMessages(world);
    const original = pick(messages.filter(isQuestion), choice);
    if (!original) return;
    history.noteNewVersion(tab.user);
    void tab.chat.edit(original.id, history.addQuestion(tab, choice, messages.slice(0, messages.indexOf(original))));
  },
  /** Approves or denies a waiting tool call, and answers one that was left to the user. */
  decide(world, choice) {
    const { chat } = world.tab;
    const parts = getMessages(world).at(-1)?.parts ?? [];
    const guardedCall = parts.find(({ state }) => state === "needs-approval");
    const userCall = parts.find(({ state }) => state === "ready");
    if (guardedCall) void chat.approveTool(guardedCall.id, choice % 3 > 0);
    if (userCall) void chat.respondToTool(userCall.id, "Answer");
  },
  switchVersion(world, choice) {
    const withVersions = getMessages(world).filter(({ branch }) => branch);
    const message = pick(withVersions, choice);
    if (message) world.tab.chat.switchBranch(message.id, (message.branch.index + 1) % message.branch.count);
  },
  takeBack({ tab, history }, choice) {
    const message = pick(tab.chat.getSnapshot().queued, choice);
    const question = message && history.findQuestion(message);
    if (!question) return;
    Object.assign(question, { mayBeMissing: "taken back", takenBackIn: tab });
    tab.chat.unqueue(message.id);
  },
  rate(world, choice) {
    const { tab, history } = world;
    // An answer that has not begun offers no rating, and may yet be withdrawn.
    const rateable = getMessages(world).filter((message) => isAnswer(message) && message.parts.length > 0);
    const message = pick(rateable, choice);
    if (!message) return;
    const rating = message.rating === "up" ? pick(["down", null], choice) : "up";
    const { ratings } = history.accounts[tab.user];
    const tabs = [...(ratings.get(message.id)?.tabs ?? []), tab];
    ratings.set(message.id, { rating, tabs });
    tab.chat.rate(message.id, rating);
  },
  setMessages(world, choice) {
    const { tab, history } = world;
    const { messages, queued } = tab.chat.getSnapshot();
    if (messages.length === 0) return;
    const changed = pick(MESSAGE_CHANGES, choice)(messages, `note${tab.page.globals.crypto.randomUUID()}`);
    history.noteNewVersion(tab.user);
    if (changed.length < messages.length) {
      history.accounts[tab.user].hasRemovedMessages = true;
      // The other versions of a removed message go with it, and the snapshot does not show which those are.
      const keptTexts = new Set([...changed, ...queued].map(getText));
      for (const question of history.getQuestions(tab.user)) {
        if (!keptTexts.has(question.text)) question.mayBeMissing = "removed by setMessages";
      }
    }
    tab.chat.setMessages(changed);
  },
  deleteChat({ tab, history }) {
    const account = history.accounts[tab.user];
    account.hasRemovedMessages = true;
    account.hasDeletedChat = true;
    account.pendingDeletions++;
    // A deletion drops the changes that wait in this browser's outbox, until the page knows how it ended.
    function excuseQuestions() {
      for (const question of history.getQuestions(tab.user)) {
        if (question.tab.device === tab.device) question.mayBeMissing = "sent before a deletion";
      }
    }
    excuseQuestions();
    tab.storage.delete(CHAT_ID).then(excuseQuestions, excuseQuestions);
  },
};

const PAGE_ACTIONS = {
  reload: (world) => world.reload(world.tab),
  async otherTab(world, choice) {
    // Tabs take turns with a browser storage by its name.
    if (!world.hasServerHistory && !world.settings.named) return;
    const { device } = world.tab;
    const otherTabs = world.tabs.filter((tab) => tab.device === device && tab !== world.tab);
    if (otherTabs.length + 1 < MAX_TABS_PER_DEVICE) openTab(world, device);
    else await goToTab(world, pick(otherTabs, choice));
  },
  /** The first device's tab stays visible. With a browser storage, two devices would share nothing. */
  async otherDevice(world, choice) {
    if (!world.hasServerHistory) return PAGE_ACTIONS.otherTab(world, choice);
    const device = world.devices.find((candidate) => candidate !== world.tab.device);
    const tab = world.tabs.findLast((candidate) => candidate.device === device);
    if (!tab) return world.openTab(device);
    world.tab = tab;
    await goToTab(world, tab);
  },
  /** Goes to a tab that runs 0.2.0. Only a server can protect a chat from one, so it needs server history. */
  async releasedPage(world) {
    if (!world.hasServerHistory) return;
    const tab = world.tabs.find(({ isReleased }) => isReleased);
    if (tab) await goToTab(world, tab);
    else openTab(world, world.tab.device, { isReleased: true });
  },
  /** Signs in as the other user. An app whose storage is named after the user may do so without a page load. */
  async changeUser(world, choice) {
    const { tab } = world;
    await world.signIn(tab.device, USERS[1 - USERS.indexOf(tab.user)]);
    if (!tab.page.isAlive) return world.openTab(tab.device);
    if (!world.settings.named || choice % 2 === 0) return world.reload(tab);
    tab.unsubscribe();
    world.tabs.splice(world.tabs.indexOf(tab), 1);
    world.openChat(tab);
  },
};

const FAULT_ACTIONS = {
  network(world, choice) {
    const { device } = world.tab;
    let state = pick(NETWORK_STATES, choice);
    // Without `resume` or `history`, nothing can tell a page about a tool call whose response it never got.
    const canTraceTools = world.hasServerHistory || world.settings.resume;
    if (!canTraceTools && ["replies lost", "stalled"].includes(state)) state = "down";
    world.trace?.(`the network is ${state}`);
    device.network = state;
    if (state !== "up") {
      world.history.faults.add("network");
      world.network.cut(({ tab }) => tab.device === device);
    } else if (choice % 2) {
      for (const tab of world.tabs) if (tab.device === device) tab.page.dispatch("online");
    }
  },
  store(world, choice) {
    const state = pick(STORE_STATES, choice);
    world.storeState = state;
    world.isStoreUpForSecondServer = choice >= 16;
    world.trace?.(`the store is: ${state}${world.isStoreUpForSecondServer ? ", except for server1" : ""}`);
    if (state !== "up") world.history.faults.add(`store ${state}`);
    if (state === "slow") world.devices[0].browser.broadcastDelayMs = LATE_BROADCAST_MS;
  },
  modelFails(world, choice) {
    world.history.faults.add("model");
    world.modelFaults.push(...(choice < 12 ? [choice] : [choice, choice, choice]));
  },
  route(world, choice) {
    world.routing = pick([0, 1, "alternate"], choice);
  },
  /** Only server history records that a tool has started before it runs, so only that survives a crash. */
  crash(world, choice) {
    if (!world.hasServerHistory) return;
    world.history.faults.add("crash");
    world.restartServer(choice % 2);
  },
  repeat(world, choice) {
    const request = pick(world.history.acceptedRequests, choice);
    if (request && (world.hasServerHistory || world.settings.resume)) void repeatRequest(world, request);
  },
};

const ACTIONS = { ...CHAT_ACTIONS, ...PAGE_ACTIONS, ...FAULT_ACTIONS, wait() {} };

export async function perform(world, name: string, choice: number) {
  // A cookie cannot be read by the page. Until the server has answered, a browser cannot know that its user has changed.
  const { hasChangedUser, hasReachedServer } = world.tab.device;
  const isUserUnknown = world.hasServerHistory && hasChangedUser && !hasReachedServer;
  if (isUserUnknown && name in CHAT_ACTIONS) return;
  await ACTIONS[name](world, choice);
}

/** How often each action is chosen, compared with the others. Shrinking prefers those that come first. */
export const ACTION_WEIGHTS = {
  wait: 1,
  send: 10,
  retry: 3,
  decide: 4,
  stop: 2,
  regenerate: 2,
  edit: 2,
  switchVersion: 2,
  takeBack: 3,
  rate: 2,
  setMessages: 1,
  deleteChat: 1,
  reload: 4,
  otherTab: 4,
  otherDevice: 2,
  releasedPage: 1,
  changeUser: 1,
  network: 5,
  store: 3,
  modelFails: 2,
  route: 2,
  crash: 1,
  repeat: 1,
};
