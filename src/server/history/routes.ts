// The routes of the `history` option: the calls in the `history` query parameter, and requests for an answer that carry a
// stored chat's id. A page reads with `pull` and changes with `push`. It identifies its user by a scope, a hash of the owner.
import { HISTORY_PARAMETER, TURN_FIELD, type HistoryCall } from "../../message/edits.ts";
import { WRONG_SCOPE_STATUS } from "../../message/sync-protocol.ts";
import { resolveOwner } from "../../model/failures.ts";
import { createError } from "../../protocol/error.ts";
import { digest } from "../../utils/hash.ts";
import { withDeadline } from "../../utils/timeout.ts";
import { validateNumbers } from "../../utils/validate-numbers.ts";
import type { HistoryOptions } from "../options.ts";
import { jsonResponse, jsonStreamResponse } from "../responses.ts";
import type { RequestContext, StartHistoryTurn } from "../types.ts";
import { STORE_TIMEOUT_MS, type ChatRef } from "./chat-reader.ts";
import { renameOrDeleteOnce } from "./rename-or-delete.ts";
import { findDatabase, findUnderlyingDatabase, validateOwner } from "./history-store.ts";
import { claimKey, saveEdit } from "./legacy-calls.ts";
import { openChat, stringifyChat, toSavedChatFields } from "./pull.ts";
import { pushOperations } from "./push.ts";
import { createTurnStarter, throwStorageError } from "./turn.ts";
import { validateCall, validateEdit, validatePush, validateTurn } from "./validate-requests.ts";
import { createWholeChatDatabase } from "./whole-chat-database.ts";

type Input = Record<string, unknown>;

export type HistoryRoutes = {
  /** Answers a request that has the `history` parameter. `body` is that of a POST. */
  serve(context: RequestContext, body: Input | undefined): Promise<Response>;
  /** Validates a request for an answer in a stored chat. Nothing is stored until the returned function is called. */
  prepare(context: RequestContext, input: Input): Promise<StartHistoryTurn>;
};

function validateOptions({ store, owner, maxTokens, maxBytesPerOwner }: HistoryOptions): void {
  if (typeof owner !== "function") {
    throw new TypeError('`history` needs an `owner` function. With one user, `() => "me"` will do.');
  }
  if (!store) throw new TypeError("`history` needs a `store`, such as memoryChats().");
  validateNumbers("createAIStreamServer", { "history.maxBytesPerOwner": maxBytesPerOwner });
  if (maxTokens !== undefined && !(maxTokens > 0)) throw new TypeError("`history.maxTokens` must be a number above 0.");
  if (maxBytesPerOwner !== undefined && !findUnderlyingDatabase(store)) {
    throw new TypeError("`history.maxBytesPerOwner` needs a built-in store, or one from createHistoryStore().");
  }
}

export function createHistoryRoutes(options: HistoryOptions): HistoryRoutes {
  validateOptions(options);
  const { store } = options;
  const limits = { maxBytesPerOwner: options.maxBytesPerOwner };

  /** Finds out who is signed in. Refuses the request if the page has sent the scope of another user. */
  async function identify(request: Request, expectedScope: string | undefined) {
    const owner = await resolveOwner(options.owner, request);
    const scope = (await digest(["history scope", owner])).slice(0, 32);
    if (expectedScope !== undefined && expectedScope !== scope) {
      throw createError("unauthorized", "Another user has signed in.", { status: WRONG_SCOPE_STATUS });
    }
    return { owner, scope };
  }

  function getRef(owner: string, id: string): ChatRef {
    // This is looked up for each request, since an app may replace a store's methods at any time.
    return { database: findDatabase(store) ?? createWholeChatDatabase(store), owner: validateOwner(owner), id };
  }

  async function respond(context: RequestContext, call: HistoryCall, body: unknown, owner: string, scope: string) {
    if (call.do === "list") {
      const chats = await store.list(owner, { search: call.search, limit: call.limit, after: call.after });
      return jsonResponse(call.withScope ? { scope, chats } : chats);
    }
    const ref = getRef(owner, call.id);
    switch (call.do) {
      // What has changed since the page's copy, or the whole chat if it has none.
      case "pull": {
        const reader = await openChat(ref, call.since);
        if (!reader) return jsonResponse({ scope, chat: null });
        const opening = [`{"scope":${JSON.stringify(scope)},"chat":`];
        const chat = stringifyChat(reader.changes, reader);
        const closing = ["}"];
        return jsonStreamResponse([opening, chat, closing], context.report);
      }
      // The whole chat as a `SavedChat`, for `storage.load()` and for 0.2.0 pages.
      case "load": {
        if (!findDatabase(store)) return jsonResponse((await store.load(owner, call.id)) ?? null);
        const reader = await openChat(ref);
        if (!reader) return jsonResponse(null);
        return jsonStreamResponse([stringifyChat(toSavedChatFields(call.id, reader.metadata), reader)], context.report);
      }
      // Applies operations, such as sending or rating a message.
      case "push":
        return jsonResponse((await pushOperations(ref, validatePush(body), { limits })).response);
      // 0.2.0 pages use these two in place of `push`: to store edits, and to be the only page that runs a tool.
      case "save":
        return jsonResponse(await saveEdit(ref, validateEdit(body), limits));
      case "claim":
        return jsonResponse(await claimKey(ref, call.key));
      case "rename":
      case "delete":
        await renameOrDeleteOnce(store, ref, call);
        return jsonResponse(null);
    }
  }

  return {
    async serve(context, body) {
      const { request } = context;
      const call = validateCall(request.method, new URL(request.url).searchParams.get(HISTORY_PARAMETER) ?? "");
      const { owner, scope } = await identify(request, call.scope);
      const work = () => respond(context, call, body, owner, scope);
      return withDeadline(STORE_TIMEOUT_MS * 2, "The history's store", work).catch(throwStorageError);
    },
    async prepare(context, { [TURN_FIELD]: turn, ...fields }) {
      const { request, answerId } = validateTurn(turn, TURN_FIELD);
      const { owner } = await identify(context.request, "operations" in request ? request.scope : undefined);
      return createTurnStarter({ context, options, ref: getRef(owner, request.id), request, answerId, fields });
    },
  };
}
