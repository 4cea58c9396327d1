// The record of what users did in a session, which the invariants compare with what was stored and shown.
import { USERS } from "./simulation/stores.ts";

/** What a question asks of the model: the tools to call, and whether to answer slowly. */
export const NEEDS = [
  "",
  "slowly",
  "server",
  "guarded",
  "browser",
  "user",
  "server browser",
  "browser guarded server",
  "guarded user browser",
  "slowly server",
  "",
  "",
];

export const getText = (message) => message.parts.map((part) => (part.type === "text" ? part.text : "")).join("");

/** Returns the marks in a text, such as "A7". Each call of the model writes a mark of its own. */
export const getMarks = (text: string): string[] => text.match(/\bA\d+/g) ?? [];

export const isRejected = (message) => message.status === "error";

function describeMessage(message) {
  const calls = message.parts.filter(({ type }) => type === "tool-call").map(({ name, state }) => `${name}:${state}`);
  const fields = [message.id.slice(0, 4), getText(message).trim(), ...calls, message.status, message.rating];
  return fields.filter(Boolean).join(" ");
}

export const isBusy = ({ status }) => status === "connecting" || status === "streaming";

export const describeMessages = (messages) => `[${messages.map(describeMessage).join(" | ")}]`;

export function describeStoredChat(chat) {
  if (!chat) return "no chat";
  const rows = chat.messages.map(({ message, parentId, queued }) => {
    return `${describeMessage(message)} (${queued ? "queued" : `under ${parentId?.slice(0, 4) ?? "root"}`})`;
  });
  return `[${rows.join(" | ")}] leaf ${chat.leafId?.slice(0, 4)}`;
}

export type Question = {
  /** Unique in the session, such as "Q3 server". */
  text: string;
  user: string;
  tab: object;
  /** The messages that the user saw above it. Undefined once a later action makes another branch just as right. */
  seenBranch: object[] | undefined;
  /** The conversation that the model got when it was first asked this question. */
  modelInput?: object[];
  /** Why it does not have to be stored in the end. */
  mayBeMissing?: string;
  wasStored?: true;
  wasAnswered?: true;
  wasShownRejected?: true;
  /** It was in the chat when the chat was deleted. */
  wasDeleted?: true;
  /** The tab in which it was taken back. */
  takenBackIn?: object;
};

function createAccount() {
  return {
    /** The stored chat after the latest write. */
    chat: undefined,
    /** How many deletions were asked for and have not been seen yet. */
    pendingDeletions: 0,
    hasDeletedChat: false,
    /** Whether the user has deleted the chat, or removed messages with `setMessages`. */
    hasRemovedMessages: false,
    /** By message id: the last rating, and the tabs that have rated the message. */
    ratings: new Map(),
    /** By answer id: the marks that it has now, and the highest that it has ever had. */
    answerMarks: new Map(),
  };
}

export class SessionHistory {
  /** By text. */
  questions = new Map<string, Question>();
  accounts = Object.fromEntries(USERS.map((user) => [user, createAccount()]));
  /** The kinds of fault that the session has had. */
  faults = new Set<string>();
  toolRuns = new Set<string>();
  modelCallCount = 0;
  /** The POST and DELETE requests of current pages that a server has accepted. */
  acceptedRequests = [];
  /** The tabs whose unsaved changes went with their page. */
  lostTabs = new Set();

  /** Records a new question, and returns its text. */
  addQuestion(tab, choice: number, seenBranch) {
    const text = `Q${this.questions.size} ${NEEDS[choice % NEEDS.length]}`.trim();
    const question: Question = { text, user: tab.user, tab, seenBranch };
    if (tab.isReleased) Object.assign(question, { mayBeMissing: "sent by a 0.2.0 page", seenBranch: undefined });
    this.questions.set(text, question);
    return text;
  }

  findQuestion(message): Question | undefined {
    return message.role === "user" ? this.questions.get(getText(message)) : undefined;
  }

  getQuestions(user: string): Question[] {
    return [...this.questions.values()].filter((question) => question.user === user);
  }

  /** After an edit or a regeneration, a question that is still waiting may follow either version. */
  noteNewVersion(user: string) {
    for (const question of this.getQuestions(user)) if (!question.modelInput) question.seenBranch = undefined;
  }

  noteAcceptedRequest(tab, request) {
    if (!tab.isReleased && request.method !== "GET") this.acceptedRequests.push(request);
  }

  /** A browser cannot know which of two users typed in a page that the server had not yet answered. */
  noteUserChange(device) {
    for (const question of this.questions.values()) {
      const { tab } = question;
      if (tab.device === device && !tab.hasReachedServer) question.mayBeMissing = "typed by an unknown user";
    }
  }

  noteClosedWithoutOutbox(tab, getsLastSave: boolean) {
    if (!getsLastSave) this.lostTabs.add(tab);
    for (const question of this.getQuestions(tab.user)) {
      if (question.tab !== tab || question.wasStored) continue;
      if (!getsLastSave || question.wasShownRejected) question.mayBeMissing = "kept only in memory";
    }
  }
}
