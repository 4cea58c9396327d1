// A server holds a lease on an answer while it writes it, and renews the lease with each write. If the server dies, the
// lease expires and the answer shows as cut short. Times are those of the database's clock.
import type { ChatNode } from "../../message/chat-state.ts";
import { getFailurePatch, RESULT_LOST, updateToolCalls } from "../../message/parts.ts";
import type { LeaseState } from "../../message/sync-protocol.ts";
import type { ToolCall } from "../../message/types.ts";
import { createTruncatedError, errorToJSON } from "../../protocol/error.ts";
import type { ChatMetadata, Lease } from "./records.ts";

export const LEASE_MS = 10_000;
/** A running answer is written at least this often, even if it has not grown. */
export const HEARTBEAT_MS = 3000;
/** How long other pages wait for a page that runs an answer's browser tools. */
export const BROWSER_LEASE_MS = 60_000;
/** How long a server keeps trying an answer's last write. Until then, an expired lease may only mean an outage. */
export const LAST_WRITE_MS = 300_000;

export function findServerLease({ leases }: ChatMetadata, answerId: string): Lease | undefined {
  return leases.find((lease) => lease.answerId === answerId && lease.holder === "server");
}

export function isExpired(lease: Lease, now: number): boolean {
  return lease.expiresAt <= now;
}

/** Whether the holder of an expired lease can no longer come back. */
export function isAbandoned(lease: Lease, now: number): boolean {
  return isExpired(lease, lease.holder === "server" ? now - LAST_WRITE_MS : now);
}

/** Returns the leases that a page needs to know of. */
export function getLeaseStates({ leases }: ChatMetadata, now: number): [string, LeaseState][] {
  const current = leases.filter((lease) => !isAbandoned(lease, now));
  return current.map((lease) => [lease.answerId, isExpired(lease, now) ? "expired" : "active"]);
}

/** Returns a message as readers should see it: a server that died could not record how its answer ended. */
export function applyLeaseExpiry<Node extends ChatNode>(node: Node, metadata: ChatMetadata, now: number): Node {
  const lease = findServerLease(metadata, node.message.id);
  return lease && isExpired(lease, now) ? toTruncatedAnswer(node) : node;
}

/** Returns a running answer as one that has failed with what it has so far. */
export function toTruncatedAnswer<Node extends ChatNode>(node: Node): Node {
  const parts = updateToolCalls(node.message.parts, getInterruptionPatch);
  const error = errorToJSON(createTruncatedError());
  const message = { ...node.message, parts, status: "error", error };
  return { ...node, message, revision: node.revision + 1, run: undefined };
}

function getInterruptionPatch(call: ToolCall): Partial<ToolCall> | false {
  // The server had accepted this approval and may have run the tool. Another server would not know, and run it again.
  if (call.state === "running" && call.token) {
    return { state: "error", error: RESULT_LOST, mayHaveRun: true, token: undefined };
  }
  return getFailurePatch(call);
}
