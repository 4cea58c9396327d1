import { randomUUID } from "node:crypto";
import { createChat, serverStorage } from "octet-chat";
import { memoryChats, scriptedModel } from "octet-chat/server";
import { textIn } from "./chats.ts";
import { serverFor } from "./streams.ts";

const getOwner = (request) => JSON.parse(decodeURIComponent(request.headers.get("x-user") ?? "null"));

/** A route with history, and the devices that use it. Each new app has a user of its own. */
export function historyApp(script, { store = memoryChats(), wrap = (model) => model, title, resume, ...options } = {}) {
  const user = randomUUID();
  const model = scriptedModel(script);
  const errors = [];
  const server = serverFor(wrap(model), {
    history: { store, owner: getOwner, title },
    resume,
    onError: (error) => void errors.push(error),
    ...options,
  });
  const requests = [];

  function routeFor(owner = user) {
    function fetch(url, init) {
      requests.push({ url, ...init });
      return server.fetch(new Request(url, init));
    }
    return { url: "http://localhost/api/ai", fetch, headers: { "x-user": encodeURIComponent(JSON.stringify(owner)) } };
  }

  async function open({ owner = user, ...chatOptions } = {}) {
    const route = { ...routeFor(owner), ...(chatOptions.fetch && { fetch: chatOptions.fetch }) };
    const chat = createChat({
      ...route,
      storage: serverStorage(route),
      resume: !!resume,
      throttleMs: 1,
      ...chatOptions,
    });
    await new Promise((resolve) => chat.subscribe(() => chat.getSnapshot().loading || resolve()));
    return chat;
  }

  const stored = async (id = "default") => (await store.load(user, id))?.messages.map(({ message }) => message);
  return {
    user,
    model,
    server,
    store,
    errors,
    requests,
    routeFor,
    open,
    stored,
    storedTexts: async (id?) => (await stored(id))?.map(textIn),
    storage: (owner?) => serverStorage(routeFor(owner)),
  };
}

/** Messages as JSON, without what each side measures by its own clock. */
export const plain = (messages) =>
  JSON.parse(JSON.stringify(messages, (key, value) => (key === "durationMs" ? undefined : value)));
