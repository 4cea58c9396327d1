// Chosen sessions that are easy to get wrong and rare among the random ones. Each must keep every invariant.
// DEBUG=1 prints the trace of each.
import { describe, expect, test } from "vitest";
import { NEEDS } from "./history.ts";
import { playSession, type Step } from "./session.ts";
import { NETWORK_STATES } from "./simulation/network.ts";
import { STORE_STATES } from "./simulation/stores.ts";
import { STORAGES } from "./simulation/world.ts";

const send = (needs: string, waitMs: number): Step => ["send", NEEDS.indexOf(needs), waitMs];
const network = (state: string): Step => ["network", NETWORK_STATES.indexOf(state), 1];
const store = (state: string): Step => ["store", STORE_STATES.indexOf(state), 1];
const act = (action: string, waitMs = 100, choice = 0): Step => [action, choice, waitMs];
const useSecondServer = act("route", 1, 1);

const SCENARIOS: Record<string, Step[]> = {
  "a message sent in an outage survives a reload": [network("down"), store("down"), send("", 1000), act("reload")],
  "a message sent before the chat could be loaded survives a reload": [
    store("down"),
    act("reload"),
    send("", 1000),
    act("reload"),
  ],
  "an edit made in an outage survives a reload": [send("", 1000), network("down"), act("edit"), act("reload")],
  "a question is answered after a short outage and a reload": [
    network("down"),
    send("", 20),
    network("up"),
    act("reload"),
  ],
  "taking back a queued message in a second tab leaves the chat whole": [
    send("slowly", 100),
    send("", 1000),
    act("otherTab"),
    act("takeBack", 12_000),
  ],
  "taking back a message that another tab has sent keeps its answer": [
    send("slowly", 100),
    send("", 4000),
    act("otherTab"),
    act("wait", 1100),
    act("takeBack"),
  ],
  "a 0.2.0 page cannot take back an answered question": [
    send("slowly", 100),
    send("", 4000),
    act("releasedPage", 1200),
    act("takeBack"),
  ],
  "a stored queue continues when the chat opens": [send("slowly", 100), send("", 1000), act("changeUser")],
  "a message goes to the version that it was typed under": [
    send("slowly", 6000),
    act("regenerate"),
    act("switchVersion"),
    send("", 12_000),
  ],
  "a rating of a running answer is kept": [send("browser", 50), act("rate")],
  "a message that is being retried does not go to the next user": [
    network("down"),
    send("", 1000),
    act("changeUser", 50, 1),
  ],
  "Retry on another server does not repeat a tool whose write hangs": [
    send("slowly server", 4900),
    store("writes hang 15 s"),
    act("wait", 2500),
    store("up"),
    network("down"),
    network("up"),
    useSecondServer,
    act("wait", 7000),
    act("retry"),
  ],
  "the next turn gets an answer whose last write hangs": [
    send("", 20),
    store("writes hang 5 s"),
    act("wait", 2100),
    store("up"),
    useSecondServer,
    send("", 100),
  ],
  "a server whose clock is ahead does not fail a running answer": [
    send("slowly", 1000),
    useSecondServer,
    act("otherTab"),
  ],
  "a request that is repeated after a deletion does not bring the chat back": [
    send("", 1000),
    act("deleteChat", 1000),
    act("repeat"),
  ],
  "a write that hangs does not bring back a chat that has been deleted since": [
    store("writes hang 15 s"),
    send("", 20),
    store("up"),
    act("wait", 12_000),
    act("deleteChat", 250),
  ],
  "a chat whose first save has lost its reply stays deleted": [store("replies lost"), send("", 250), act("deleteChat")],
  "a 0.2.0 page can send a message in place of an approval": [
    send("guarded", 1000),
    act("releasedPage"),
    send("", 1000),
    act("otherTab"),
  ],
  "only one of a 0.2.0 page and a current page runs a browser tool": [
    act("releasedPage", 250),
    send("browser", 1),
    act("otherDevice", 1000),
  ],
  "a turn goes on when its response begins before it is stored": [
    store("writes hang 5 s"),
    send("server", 3000),
    act("edit", 12_000, NEEDS.indexOf("server browser")),
  ],
};

describe.each(STORAGES)("with %s", (storage) => {
  test.each(Object.entries(SCENARIOS))("%s", async (_, steps) => {
    for (const resume of [false, true]) {
      const settings = { storage, resume, named: true, serverSkewMs: 30_000 };
      // The first step lets the page load its chat.
      const failures = await playSession(settings, [act("wait"), ...steps], !!process.env.DEBUG);
      expect(Object.fromEntries(failures), `resume: ${resume}`).toEqual({});
    }
  });
});
