import { HISTORY_PARAMETER, TURN_FIELD, type HistoryCall } from "../../message/edits.ts";
import type { Operation, OperationBody } from "../../message/operations.ts";
import { getText } from "../../message/parts.ts";
import type { ChatQuery, ChatSummary } from "../../message/saved.ts";
import type { Cursor, PullResponse, PushResponse, TurnPushRequest } from "../../message/sync-protocol.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { Model } from "../../model/model.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import { createAIStreamServer, type AIStreamServer } from "../../server/server.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { scriptedModel } from "../scripted-model.ts";
import { waitForEqual } from "./check.ts";

/** Requests go straight to the server's `fetch`, and never over a network. */
const ROUTE_URL = "http://localhost/";

export function createQuestion(text: string, id: string = createRandomId()): ChatMessage {
  return { id, role: "user", parts: [{ type: "text", text }] };
}

export function toOperation(body: OperationBody): Operation {
  return { ...body, opId: createRandomId() };
}

/** A real route on a store, with one user signed in. Its methods make the requests that a page makes. */
export class TestRoute {
  readonly #store: HistoryStore;
  readonly #server: AIStreamServer;
  readonly owner: string;
  /** The route tells a page little about a store's error, so the error itself is kept for the report. */
  #lastError: unknown;

  constructor(store: HistoryStore, owner: string, model: Model = scriptedModel("An answer")) {
    this.#store = store;
    this.owner = owner;
    this.#server = createAIStreamServer({
      model,
      history: { store, owner: () => owner },
      onError: (error) => {
        this.#lastError = error;
      },
    });
  }

  async call<Reply>(call: HistoryCall, body: object = {}): Promise<Reply> {
    const url = `${ROUTE_URL}?${HISTORY_PARAMETER}=${encodeURIComponent(JSON.stringify(call))}`;
    let init = toPost(body);
    if (call.do === "list" || call.do === "pull") init = { method: "GET" };
    if (call.do === "delete") init = { method: "DELETE" };
    const response = await this.#fetch(url, init);
    return (await response.json()) as Reply;
  }

  pull(id: string, since?: Cursor): Promise<PullResponse> {
    return this.call({ do: "pull", id, since });
  }

  async push(id: string, ...operations: Operation[]): Promise<PushResponse> {
    return this.call({ do: "push", id, scope: await this.#getScope() }, { operations });
  }

  async listIds(query: ChatQuery = {}): Promise<string[]> {
    const chats = await this.call<ChatSummary[]>({ do: "list", ...query });
    return chats.map(({ id }) => id);
  }

  /** Asks for an answer, and reads the response to its end. A `question` that is a message is first added to the chat. */
  async streamAnswer(id: string, question: ChatMessage | string): Promise<string> {
    const answerId = createRandomId();
    const createdAt = Date.now();
    const isNew = typeof question !== "string";
    const placement = { parentId: isNew ? question.id : question, createdAt };
    const bodies: OperationBody[] = isNew ? [{ type: "edit", message: question, parentId: null, createdAt }] : [];
    bodies.push({ type: "startTurn", answerId, mode: "new", placement });
    const operations = bodies.map(toOperation);
    const turn: TurnPushRequest = { id, scope: await this.#getScope(), since: undefined, operations };
    const response = await this.#fetch(ROUTE_URL, toPost({ [TURN_FIELD]: turn }));
    await response.arrayBuffer();
    return answerId;
  }

  /** Like `streamAnswer`, and also waits until the answer is stored. Returns the answer's id. */
  async ask(id: string, question: ChatMessage | string): Promise<string> {
    const answerId = await this.streamAnswer(id, question);
    const readStatus = async () => (await this.loadMessage(id, answerId))?.status;
    await waitForEqual("the status of the stored answer", readStatus, "done");
    return answerId;
  }

  async loadMessage(id: string, messageId: string): Promise<ChatMessage | undefined> {
    const chat = await this.#store.load(this.owner, id);
    return chat?.messages.find(({ message }) => message.id === messageId)?.message;
  }

  /** Returns the text of each stored message, in alphabetical order. */
  async loadTexts(id: string): Promise<string[] | undefined> {
    const chat = await this.#store.load(this.owner, id);
    return chat?.messages.map(({ message }) => getText(message.parts)).sort();
  }

  async #getScope(): Promise<string> {
    const { scope } = await this.pull(createRandomId());
    return scope;
  }

  async #fetch(url: string, init: RequestInit): Promise<Response> {
    const response = await this.#server.fetch(new Request(url, init));
    if (response.ok) return response;
    throw this.#lastError ?? new Error(`The route answered ${response.status}: ${await response.text()}`);
  }
}

function toPost(body: object): RequestInit {
  return { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
}
