// Which stored messages each operation needs, so that a transaction reads those and not the whole chat.
import type { Anchor, AnswerPlacement, Operation } from "../../message/operations.ts";
import type { TransactionQuery } from "./transaction.ts";

type NeededRows = { headerIds?: (string | null | undefined)[]; contentIds?: (string | undefined)[] };

export function getOperationQuery(operations: Operation[]): TransactionQuery {
  const needs = operations.map(getNeededRows);
  const isId = (id: string | null | undefined) => typeof id === "string";
  return {
    headerIds: needs.flatMap(({ headerIds = [] }) => headerIds).filter(isId),
    contentIds: needs.flatMap(({ contentIds = [] }) => contentIds).filter(isId),
    opIds: operations.map(({ opId }) => opId),
  };
}

function getNeededRows(operation: Operation): NeededRows {
  switch (operation.type) {
    case "send":
      return { headerIds: operation.after, contentIds: [operation.message.id] };
    case "edit":
      return { headerIds: [operation.message.id, operation.parentId, ...(operation.followers ?? [])] };
    case "startTurn":
    case "abandonTurn":
      return getTurnRows(operation.answerId, operation.placement);
    case "claimTools":
    case "updateCalls":
      return { contentIds: [operation.answerId] };
    case "leaveOutFiles":
      return { contentIds: [operation.id] };
    case "unqueue":
    case "rate":
      return { headerIds: [operation.id] };
    case "selectBranch":
      return { headerIds: [operation.leafId] };
    case "setMessages":
      return {
        headerIds: [operation.leafId, ...operation.put.flatMap(({ id, parentId }) => [id, parentId])],
        contentIds: operation.put.map(({ id, message, base }) => (message && base ? id : undefined)),
      };
    case "writeAnswer":
      return {};
  }
}

function getTurnRows(answerId: string, placement: AnswerPlacement | undefined): NeededRows {
  const after: Anchor = placement?.dequeue?.after;
  return {
    headerIds: [placement?.parentId, ...(after ?? []), ...(placement?.followers ?? [])],
    // The message that a question follows may have open tool calls to deny.
    contentIds: [answerId, placement?.replaces, after?.[0]],
  };
}

/** Returns the answers that the operations change or follow. The page may have seen their end before it is stored. */
export function getAwaitedAnswerIds(operations: Operation[]): string[] {
  return operations.flatMap((operation) => {
    switch (operation.type) {
      case "startTurn": {
        const { placement, mode, answerId } = operation;
        const previousId = placement?.dequeue?.after?.[0] ?? placement?.replaces;
        return [...(mode === "new" ? [] : [answerId]), ...(previousId === undefined ? [] : [previousId])];
      }
      case "claimTools":
      case "updateCalls":
        return operation.answerId;
      case "setMessages":
        return operation.put.flatMap(({ id, message, base }) => (message && base ? id : []));
      default:
        return [];
    }
  });
}
