// Checks the shape of a page's history requests, and throws an error that names the first invalid field.
import type { ChatEdit, HistoryCall, TurnRequest } from "../../message/edits.ts";
import { MAX_OPERATIONS, type PushRequest, type TurnPushRequest } from "../../message/sync-protocol.ts";
import { throwInvalidField, validateList, validateObject, validateString } from "../../model/validate-messages.ts";
import { tryParse } from "../../utils/json.ts";
import { count, fields, id, listOf, nullable, oneOf, optional, pair, time, type Validator } from "./validators.ts";

/** A page names only the last few messages of its branch. */
const MAX_ANCHOR_LENGTH = 16;

const text = optional(validateString);
const status = optional(oneOf("streaming", "done", "stopped", "error"));
const rating = nullable(oneOf("up", "down"));
const error = optional(fields({ code: validateString, message: validateString }));
const leftOutReason = oneOf("refused", "too_large");
const filePatches = listOf(pair(count, leftOutReason));
const without = optional(listOf(pair(id, filePatches)));
const TOOL_CALL_FIELDS = { id: validateString, state: validateString, error: text, reason: text };
const toolCall = fields(TOOL_CALL_FIELDS);
const toolCallPatch = fields({ ...TOOL_CALL_FIELDS, nth: count });
const queued = fields({ answerId: id, streamId: optional(id) });
const cursor = optional(fields({ generation: validateString, version: count, etag: validateString }));

const PARTS = new Map<unknown, Validator>([
  ["text", fields({ text: validateString })],
  ["reasoning", fields({ text: validateString })],
  ["file", fields({ url: validateString, mediaType: validateString, name: text, leftOut: optional(leftOutReason) })],
  ["source", fields({ url: validateString, title: text })],
  ["data", fields({ name: validateString, id: text })],
  ["tool-call", toolCall],
]);

function parts(value: unknown, field: string): void {
  if (!Array.isArray(value)) throwInvalidField(field, "a list");
  for (const [part, partField] of validateList(value, field)) PARTS.get(part.type)?.(part, partField);
}

const MESSAGE_FIELDS = { id, rating, status, finishReason: text, error };
const message = fields({ ...MESSAGE_FIELDS, role: oneOf("system", "user", "assistant"), parts });

/** An edit without `parts` only patches a stored message. */
function editedMessage(value: unknown, field: string): void {
  const hasParts = validateObject(value, field).parts !== undefined;
  const validate = hasParts ? message : fields(MESSAGE_FIELDS);
  validate(value, field);
}

const EDIT_FIELDS = {
  id,
  leafId: nullable(id),
  removed: listOf(id),
  life: optional(id),
  ancestors: optional(listOf(id)),
  messages: listOf(
    fields({
      message: editedMessage,
      parentId: nullable(id),
      queued: optional(queued),
      calls: optional(listOf(toolCallPatch)),
      leftOut: optional(filePatches),
    }),
  ),
};

/** An id or null, which may not be left out. */
function parentId(value: unknown, field: string): void {
  if (value !== null) id(value, field);
}

const anchor = optional(listOf(id, MAX_ANCHOR_LENGTH));
const base = (value: unknown, field: string) => {
  const name = "revision" in validateObject(value, field) ? "revision" : "partCount";
  fields({ [name]: count })(value, field);
};
const placement = optional(
  fields({
    parentId,
    createdAt: time,
    dequeue: optional(fields({ after: anchor })),
    replaces: optional(id),
    followers: optional(listOf(id)),
  }),
);

function messagePut(value: unknown, field: string): void {
  fields({ id, parentId, message: optional(message), base: optional(base) })(value, field);
  const put = value as { id: string; message?: { id: string } };
  if (put.message && put.message.id !== put.id) throwInvalidField(`${field}.message.id`, "the same as its `id`");
}

const OPERATIONS = new Map<unknown, Validator>([
  ["send", fields({ message, createdAt: time, after: anchor, queued })],
  ["unqueue", fields({ id })],
  ["edit", fields({ message, parentId, createdAt: time, followers: optional(listOf(id)) })],
  [
    "startTurn",
    fields({
      answerId: id,
      mode: oneOf("new", "continue", "retry"),
      placement,
      from: optional(count),
      expiredPrevious: optional(fields({ seen: optional(message) })),
    }),
  ],
  ["abandonTurn", fields({ answerId: id, placement, error })],
  ["claimTools", fields({ answerId: id, calls: listOf(fields({ nth: count, id: validateString })) })],
  [
    "updateCalls",
    fields({ answerId: id, calls: listOf(toolCallPatch), outcome: fields({ status, error, finishReason: text }) }),
  ],
  ["leaveOutFiles", fields({ id, files: filePatches })],
  ["rate", fields({ id, rating })],
  ["selectBranch", fields({ leafId: id })],
  ["setMessages", fields({ put: listOf(messagePut), removed: listOf(fields({ id, base })), leafId: nullable(id) })],
]);

function operation(value: unknown, field: string): void {
  fields({ opId: id, generation: optional(id) })(value, field);
  const validate = OPERATIONS.get(validateObject(value, field).type);
  if (!validate) throwInvalidField(`${field}.type`, `one of ${[...OPERATIONS.keys()].join(", ")}`);
  validate(value, field);
}

const PUSH_FIELDS = { since: cursor, operations: listOf(operation, MAX_OPERATIONS) };

export function validateEdit(value: unknown): ChatEdit {
  fields(EDIT_FIELDS)(value, "change");
  return value as ChatEdit;
}

export function validatePush(value: unknown): PushRequest {
  fields(PUSH_FIELDS)(value, "push");
  return value as PushRequest;
}

/** Validates a turn of either a current page or a 0.2.0 page, and returns it with the id of its answer. */
export function validateTurn(
  value: unknown,
  field: string,
): { request: TurnPushRequest | TurnRequest; answerId: string } {
  if (!("operations" in validateObject(value, field))) {
    fields({ ...EDIT_FIELDS, answerId: id, parentId: nullable(id), requestId: id, from: count, without })(value, field);
    const request = value as TurnRequest;
    return { request, answerId: request.answerId };
  }
  fields({ ...PUSH_FIELDS, id, scope: id, without })(value, field);
  const request = value as TurnPushRequest;
  const [start, ...others] = request.operations.filter((candidate) => candidate.type === "startTurn");
  if (!start || others.length > 0 || start !== request.operations.at(-1)) {
    throwInvalidField(`${field}.operations`, "a list that ends with its only `startTurn`");
  }
  return { request, answerId: start.answerId };
}

const CALLS = new Map<string, Validator>([
  ["GET list", fields({ search: text, limit: optional(count), after: optional(fields({ id, updatedAt: count })) })],
  ["GET load", fields({ id })],
  ["GET pull", fields({ id, since: cursor })],
  ["DELETE delete", fields({ id })],
  ["POST push", fields({ id, scope: id })],
  ["POST save", fields({ id })],
  ["POST rename", fields({ id, title: validateString })],
  ["POST claim", fields({ id, key: id })],
]);

/** Parses and validates the `history` query parameter. */
export function validateCall(method: string, json: string): HistoryCall {
  const call = validateObject(tryParse(json), "history");
  const validate = CALLS.get(`${method} ${validateString(call.do, "history.do")}`);
  if (!validate) throwInvalidField("history.do", `something that a ${method} can do`);
  fields({ scope: optional(id), opId: optional(id) })(call, "history");
  validate(call, "history");
  return call as HistoryCall;
}
