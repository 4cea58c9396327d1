// The invariants that are checked all through a session: after each write, each snapshot and each call of the model.
// A check's name starts with the number of its invariant. sessions.test.ts lists them.
import { describeMessages, describeStoredChat, getMarks, getText, isRejected } from "./history.ts";

/** Returns the messages from the root down to `id`, as far as they exist. */
export function getBranch(rows, id) {
  const branch = [];
  let row = rows.find(({ message }) => message.id === id);
  while (row && !branch.includes(row.message)) {
    branch.unshift(row.message);
    const { parentId } = row;
    row = rows.find(({ message }) => message.id === parentId);
  }
  return branch;
}

export const hasChild = (rows, id) => rows.some(({ parentId, queued }) => parentId === id && !queued);

/** Notes which questions were in a chat that has just been deleted. */
function detectDeletion({ history }, user, chat) {
  const account = history.accounts[user];
  const previous = account.chat;
  if (!previous?.messages.length || account.pendingDeletions === 0) return;
  if (chat && chat.life === previous.life) return;
  account.pendingDeletions--;
  for (const { message } of previous.messages) {
    const question = history.findQuestion(message);
    if (question) Object.assign(question, { mayBeMissing: "deleted", wasDeleted: true });
  }
}

/** A later call of the model has a higher mark, so an answer that gains a lower one was written by an earlier writer. */
function checkWriter(world, account, message) {
  const marks = getMarks(getText(message)).map((mark) => Number(mark.slice(1)));
  const before = account.answerMarks.get(message.id) ?? { marks: [], highest: -1 };
  const isInOrder = marks.every((mark) => before.marks.includes(mark) || mark >= before.highest);
  world.check("5. an answer has one writer at a time", isInOrder, () => describeMessages([message]));
  account.answerMarks.set(message.id, { marks, highest: Math.max(before.highest, ...marks) });
}

export function checkStoredChat(world, user, chat, { isFinal = false } = {}) {
  const { history } = world;
  const account = history.accounts[user];
  const rows = chat?.messages ?? [];
  const describe = () => describeStoredChat(chat);
  detectDeletion(world, user, chat);
  account.chat = chat;

  const sentIds = new Set(rows.filter(({ queued }) => !queued).map(({ message }) => message.id));
  const exists = (id) => !id || sentIds.has(id);
  const parentsExist = rows.every(({ parentId, queued }) => queued || exists(parentId));
  const mayBeLeftOver = account.hasDeletedChat && !world.remembersDeletions;
  // A browser storage has no conditional write, so a late save can leave part of a chat, which its page then removes.
  const mayBePartial = !world.hasServerHistory && (account.hasDeletedChat || !world.remembersDeletions);
  if (!mayBePartial || isFinal) {
    world.check("3. every parent exists", parentsExist, describe);
    world.check("3. the leaf exists", exists(chat?.leafId), describe);
  }

  const questionRows = new Map();
  for (const row of rows) {
    const question = history.findQuestion(row.message);
    if (!question) {
      checkWriter(world, account, row.message);
      continue;
    }
    world.check("1. no message is stored twice", !questionRows.has(question), describe);
    world.check("9. no message is stored for another user", question.user === user, describe);
    if (question.user !== user) continue;
    questionRows.set(question, row);
    question.wasStored = true;
    if (!row.queued && hasChild(rows, row.message.id)) question.wasAnswered = true;
  }

  for (const question of history.getQuestions(user)) {
    if (!question.wasAnswered || mayBeLeftOver) continue;
    const row = questionRows.get(question);
    const isKept = row ? !row.queued : account.hasRemovedMessages;
    world.check("4. an answered question is never unqueued", isKept, () => `${question.text} in ${describe()}`);
  }
}

export function checkSnapshot(world, tab, { messages, queued }) {
  const { history } = world;
  const describe = () => `${tab.name} shows ${describeMessages(messages)} ${describeMessages(queued)}`;
  for (const message of queued.filter(isRejected)) {
    const question = history.findQuestion(message);
    if (!question) continue;
    question.wasShownRejected = true;
    if (message.error.message.includes("another user")) question.mayBeMissing = "given back to an unknown user";
  }
  // A stale tab sends the new user's cookie, so it may show either user's chat.
  if (tab.isStale || tab.isReleased) return;

  const isForeign = (message) => (history.findQuestion(message)?.user ?? tab.user) !== tab.user;
  world.check("9. no page shows another user's message", ![...messages, ...queued].some(isForeign), describe);
  if (history.faults.size === 0 && !history.accounts[tab.user].hasRemovedMessages) {
    const hasFailure = messages.some(({ status }) => status === "error");
    world.check("5. no answer shows as failed unless something went wrong", !hasFailure, describe);
  }
}

/** Whether providers would accept a conversation: each call has its result, and no message is empty. */
function isValidConversation(messages) {
  let openCallIds = [];
  for (const { role, content, tool_calls = [], tool_call_id } of messages) {
    if (role === "tool") {
      if (tool_call_id !== openCallIds.shift()) return false;
    } else {
      if (openCallIds.length > 0) return false;
      openCallIds = tool_calls.map(({ id }) => id);
    }
    if (!content?.trim() && tool_calls.length === 0) return false;
  }
  return openCallIds.length === 0 && messages.at(-1).role !== "assistant";
}

export function checkModelInput(world, user, messages) {
  const describe = () => JSON.stringify(messages);
  world.check("the model gets a valid conversation", isValidConversation(messages), describe);
  const questions = messages.flatMap(({ content }) => world.history.questions.get(content) ?? []);
  if (world.hasServerHistory) {
    const areOwn = questions.every((question) => question.user === user);
    world.check("9. the model gets no message of another user", areOwn, describe);
  }
  if (questions.length > 0) questions.at(-1).modelInput ??= messages;
}
