// The invariants that are checked at the end of a session, once all faults are over and the pages have had time.
import { isDeepStrictEqual } from "node:util";
import { repeatRequest } from "./actions.ts";
import { describeMessages, describeStoredChat, getMarks, getText, isBusy, isRejected } from "./history.ts";
import { getBranch, hasChild } from "./invariants.ts";
import { advance, random } from "./simulation/clock.ts";

const REPEATED_REQUESTS = 3;
/** After these, a finished answer may never reach the store, because its writer has died or lost its lease. */
const FAULTS_THAT_LOSE_ANSWERS = ["crash", "store down", "store replies lost", "store writes hang 15 s"];

const getIds = (messages) => messages.map(({ id }) => id);
const isFailed = ({ status }) => status === "error";
const isWaitingCall = ({ state }) => state === "needs-approval" || state === "ready";

/** Returns what all pages must show alike. Each side times things itself, and a server words an error its own way. */
function toComparable(world, messages) {
  const isIgnored = (key) => key === "durationMs" || (world.hasServerHistory && key === "error");
  return JSON.parse(JSON.stringify(messages, (key, value) => (isIgnored(key) ? undefined : value)));
}

/** Checks that a tab shows one whole branch of the stored chat, and has nothing left to do. */
export function checkTab(world, tab, chat) {
  const snapshot = tab.chat.getSnapshot();
  const { messages, queued, status, loading, unsaved } = snapshot;
  const rows = chat?.messages ?? [];
  const describe = () =>
    `${tab.name} is ${status} with ${describeMessages(messages)} queued ${describeMessages(queued)}, ` +
    `and the store has ${describeStoredChat(chat)}`;
  world.check("7. every tab comes to rest, with nothing unsaved", !isBusy(snapshot) && !loading && !unsaved, describe);

  const leafId = messages.at(-1)?.id ?? null;
  const summarize = (message) => [message.id, getText(message), message.rating];
  const isStoredBranch = isDeepStrictEqual(messages.map(summarize), getBranch(rows, leafId).map(summarize));
  world.check("7. every tab shows a stored branch", isStoredBranch && !hasChild(rows, leafId), describe);

  // A queue belongs to a branch, so only a chat with one branch must show all of it.
  const sentRows = rows.filter((row) => !row.queued);
  const hasOneBranch = sentRows.length === messages.length;
  const storedQueue = rows.filter((row) => row.queued && !isRejected(row.message)).map(({ message }) => message);
  const shownIds = getIds(queued.filter((message) => !isRejected(message)));
  const isAllStored = shownIds.every((id) => getIds(storedQueue).includes(id));
  const isAllShown = !hasOneBranch || shownIds.length === storedQueue.length;
  world.check("7. every tab shows the stored queue", isAllStored && isAllShown, describe);

  const answers = sentRows.map(({ message }) => message).filter(({ role }) => role === "assistant");
  const lastAnswers = hasOneBranch ? messages.filter(({ role }) => role === "assistant").slice(-2) : answers;
  const isPaused = lastAnswers.filter(isFailed).length >= 2;
  const isWaiting = hasOneBranch ? status === "waiting" : answers.some(({ parts }) => parts.some(isWaitingCall));
  world.check("7. the queue is empty, paused or waiting", shownIds.length === 0 || isPaused || isWaiting, describe);
}

/** Compares tabs that have followed the chat with one that has just loaded it. */
export function checkAgainstFullLoad(world, tabs, freshTab, chat) {
  const loaded = freshTab.chat.getSnapshot().messages;
  const showsLeaf = !chat?.leafId || getIds(loaded).includes(chat.leafId);
  world.check("7. a reload shows the stored branch", showsLeaf, () => `${describeMessages(loaded)} ${chat.leafId}`);
  for (const tab of tabs) {
    const { messages } = tab.chat.getSnapshot();
    // Tabs keep their own branches, but where only one page was ever used, the stored branch is that page's.
    const isOnlyPage = world.pageCount === 2;
    const isShared = (message, index) => message.id === loaded[index]?.id;
    const shown = toComparable(world, isOnlyPage ? messages : messages.filter(isShared));
    const expected = toComparable(world, isOnlyPage ? loaded : loaded.slice(0, shown.length));
    const describe = () => `${tab.name} shows ${JSON.stringify(shown)}, and a reload ${JSON.stringify(expected)}`;
    world.check("7. every tab agrees with a full load", isDeepStrictEqual(shown, expected), describe);
  }
}

function mayHaveLostAnswers({ history: { faults }, settings }) {
  // A 0.2.0 store cannot date a lease itself, so there a lease has aged by the time its write is applied.
  if (settings.storage === "0.2.0 memoryChats" && faults.has("store writes hang 5 s")) return true;
  return FAULTS_THAT_LOSE_ANSWERS.some((fault) => faults.has(fault));
}

function checkBranchSeen(world, question, rows) {
  const { text, seenBranch, modelInput } = question;
  const row = rows.find(({ message }) => getText(message) === text);
  if (!seenBranch || !modelInput || !row || row.queued) return;
  // The user may also have seen messages that were rejected or taken back, and empty answers that were replaced.
  const seen = seenBranch.filter(({ id, parts }) => parts.length > 0 && rows.some(({ message }) => message.id === id));
  const branchIds = getIds(getBranch(rows, row.message.id));
  const input = modelInput.map(({ content }) => content ?? "");
  const describe = () => `${text} was typed under ${describeMessages(seen)}, and sent as ${JSON.stringify(input)}`;

  const isUnderSeen = seen.every(({ id }) => branchIds.includes(id));
  const hasQuestions = seen.every((message) => message.role !== "user" || input.includes(getText(message)));
  world.check("6. the model gets the branch that the user saw", isUnderSeen && hasQuestions, describe);

  if (!isUnderSeen || mayHaveLostAnswers(world)) return;
  const seenMarks = seen.filter(({ status }) => status === "done").flatMap((message) => getMarks(getText(message)));
  const inputMarks = getMarks(input.join(" "));
  const hasAnswers = seenMarks.every((mark) => inputMarks.includes(mark));
  world.check("6. the model gets the answers that the user saw", hasAnswers, describe);
}

/** Checks what became of each of a user's questions and ratings. `rejectedTexts` are those that a page shows as such. */
export function checkOutcomes(world, user, chat, rejectedTexts: Set<string>) {
  const { history } = world;
  const { hasRemovedMessages, ratings } = history.accounts[user];
  const rows = chat?.messages ?? [];
  const keepsChanges = (tab) => !tab.isReleased && !history.lostTabs.has(tab);

  for (const question of history.getQuestions(user)) {
    const { text, tab, takenBackIn } = question;
    const row = rows.find(({ message }) => getText(message) === text);
    const describe = () => `${text}, and the store has ${describeStoredChat(chat)}`;
    const isAccountedFor = row || rejectedTexts.has(text) || question.mayBeMissing;
    world.check("1. each sent message is stored or visibly rejected", isAccountedFor, describe);
    if (takenBackIn && keepsChanges(takenBackIn) && !tab.isReleased) {
      world.check("1. a message that was taken back leaves the queue", !row?.queued, describe);
    }
    if (tab.isReleased) continue;
    const isBack = question.wasDeleted && row;
    world.check("8. a deleted chat stays deleted", !isBack || !world.remembersDeletions, describe);
    if (hasRemovedMessages) continue;
    world.check(
      "7. no question is left without an answer",
      !row || row.queued || hasChild(rows, row.message.id),
      describe,
    );
    checkBranchSeen(world, question, rows);
  }

  for (const [id, { rating, tabs }] of ratings) {
    const row = rows.find(({ message }) => message.id === id);
    // Ratings from several tabs may arrive in any order.
    if (!row || hasRemovedMessages || new Set(tabs).size > 1 || !keepsChanges(tabs[0])) continue;
    const isStored = (row.message.rating ?? null) === rating;
    world.check("1. a rating is stored", isStored, () => `${rating} for ${describeMessages([row.message])}`);
  }
}

/** Repeats a few of the session's requests, now that nothing else changes the store. */
export async function checkRepeatedRequests(world, readChats) {
  const { history } = world;
  // Without `history` or `resume`, a server keeps nothing by which to know a request again.
  if (!world.hasServerHistory && !world.settings.resume) return;
  // `resume` remembers a stop that overtook its request for a short time only.
  if (!world.hasServerHistory && history.faults.has("network")) return;
  if (!world.remembersDeletions && Object.values(history.accounts).some(({ hasDeletedChat }) => hasDeletedChat)) return;
  const requests = [...history.acceptedRequests];
  const getState = async () => ({ chats: (await readChats()).map(describeStoredChat), calls: history.modelCallCount });
  const before = await getState();
  for (let count = 0; count < REPEATED_REQUESTS && requests.length > 0; count++) {
    const [request] = requests.splice(Math.floor(random() * requests.length), 1);
    void repeatRequest(world, request);
    await advance(3000);
  }
  const after = await getState();
  const describe = () => `${JSON.stringify(before)} became ${JSON.stringify(after)}`;
  world.check("2. repeating a request changes nothing", isDeepStrictEqual(before, after), describe);
}

/** Sends one more message from the current tab, which also restarts a paused queue. */
export async function checkChatGoesOn(world) {
  const { tab, history } = world;
  const text = history.addQuestion(tab, 0, undefined);
  void tab.chat.sendMessage(text);
  for (let round = 0; round < 5 * history.questions.size; round++) {
    await advance(3000);
    const snapshot = tab.chat.getSnapshot();
    if (!isBusy(snapshot) && snapshot.queued.every(isRejected)) break;
    // The queue waits while a call waits for the user.
    if (snapshot.status === "waiting") void tab.chat.stop();
  }
  const { messages, error } = tab.chat.getSnapshot();
  const [question, answer] = messages.slice(-2).map(getText);
  const isAnswered = !error && question === text && answer?.endsWith("done.");
  world.check("the chat goes on", isAnswered, () => `${describeMessages(messages)} ${error?.message ?? ""}`);
}
