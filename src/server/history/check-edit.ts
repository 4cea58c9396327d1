// The shape of what a browser sends. What it may change with it is in apply-edit.ts.
import type { ChatEdit, HistoryCall, TurnRequest } from "../../message/edits.ts";
import {
  throwInvalidField,
  validateList,
  validateObject,
  throwOverLimit,
  validateString,
} from "../../model/validate-messages.ts";
import { tryParse } from "../../utils/json.ts";
import { MAX_ID_LENGTH } from "./store.ts";

type Check = (value: unknown, field: string) => unknown;

const MAX_EDITS = 50_000;

function id(value: unknown, field: string) {
  if (validateString(value, field).length > MAX_ID_LENGTH)
    throwInvalidField(field, `at most ${MAX_ID_LENGTH} characters`);
}

const count: Check = (value, field) =>
  (Number.isSafeInteger(value) && Number(value) >= 0) || throwInvalidField(field, "a whole number");
const optional =
  (check: Check): Check =>
  (value, field) =>
    value === undefined || check(value, field);
const nullable =
  (check: Check): Check =>
  (value, field) =>
    value === null || optional(check)(value, field);
const oneOf =
  (...words: string[]): Check =>
  (value, field) =>
    words.includes(value as string) || throwInvalidField(field, `one of ${words.join(", ")}`);

const fields =
  (checks: Record<string, Check>): Check =>
  (value, field) => {
    const given = validateObject(value, field);
    for (const [name, check] of Object.entries(checks)) check(given[name], `${field}.${name}`);
  };

const listOf =
  (check: Check): Check =>
  (value, field) => {
    if (!Array.isArray(value)) throwInvalidField(field, "a list");
    if (value.length > MAX_EDITS) throwOverLimit(field, `${MAX_EDITS} items`);
    value.forEach((item, index) => check(item, `${field}[${index}]`));
  };

const pair =
  (first: Check, second: Check): Check =>
  (value, field) => {
    if (!Array.isArray(value)) throwInvalidField(field, "a pair");
    first(value[0], `${field}[0]`);
    second(value[1], `${field}[1]`);
  };

const text = optional(validateString);
const why = oneOf("refused", "too_large");
const fileNotes = listOf(pair(count, why));
const callNote = fields({ id: validateString, state: validateString, error: text, reason: text });

const PARTS = new Map<unknown, Check>([
  ["text", fields({ text: validateString })],
  ["reasoning", fields({ text: validateString })],
  ["file", fields({ url: validateString, mediaType: validateString, name: text, leftOut: optional(why) })],
  ["source", fields({ url: validateString, title: text })],
  ["data", fields({ name: validateString, id: text })],
  ["tool-call", callNote],
]);

const notes = fields({
  id,
  rating: nullable(oneOf("up", "down")),
  status: optional(oneOf("streaming", "done", "stopped", "error")),
  finishReason: text,
  error: optional(fields({ code: validateString, message: validateString })),
});

function message(value: unknown, field: string) {
  notes(value, field);
  const { parts, role } = value as Record<string, unknown>;
  if (parts === undefined) return;
  oneOf("system", "user", "assistant")(role, `${field}.role`);
  if (!Array.isArray(parts)) throwInvalidField(`${field}.parts`, "a list");
  for (const [part, at] of validateList(parts, `${field}.parts`)) PARTS.get(part.type)?.(part, at);
}

const EDIT = {
  id,
  leafId: nullable(id),
  removed: listOf(id),
  life: optional(id),
  ancestors: optional(listOf(id)),
  messages: listOf(
    fields({
      message,
      parentId: nullable(id),
      queued: optional(fields({ answerId: id, streamId: optional(id) })),
      calls: optional(listOf(callNote)),
      leftOut: optional(fileNotes),
    }),
  ),
};

export function checkEdit(value: unknown): ChatEdit {
  fields(EDIT)(value, "change");
  return value as ChatEdit;
}

export function checkTurn(value: unknown, field: string): TurnRequest {
  const without = optional(listOf(pair(id, fileNotes)));
  fields({ ...EDIT, answerId: id, parentId: nullable(id), requestId: id, from: count, without })(value, field);
  return value as TurnRequest;
}

const CALLS = new Map<unknown, Check>([
  ["GET list", fields({ search: text, limit: optional(count), after: optional(fields({ id, updatedAt: count })) })],
  ["GET load", fields({ id })],
  ["DELETE delete", fields({ id })],
  ["POST save", fields({ id })],
  ["POST rename", fields({ id, title: validateString })],
  ["POST claim", fields({ id, key: id })],
]);

export function checkCall(method: string, json: string): HistoryCall {
  const call = validateObject(tryParse(json), "history");
  const check =
    CALLS.get(`${method} ${validateString(call.do, "history.do")}`) ??
    throwInvalidField("history.do", `something that a ${method} can do`);
  check(call, "history");
  return call as HistoryCall;
}
