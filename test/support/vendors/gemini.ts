// A mock of Gemini on Vertex AI, which gives tool calls no id and rejects a request that has one. `check` validates a
// request, and `write` returns the events of a planned reply.
import { tryParse } from "../../../src/utils/json.ts";
import { createId, checkOnlyFields, refuseIf, checkToolName, toolSchema, walk } from "./rules.ts";

function check({ contents, tools = [] }) {
  for (const { functionDeclarations = [] } of tools) {
    for (const declared of functionDeclarations) toolSchema(declared.parametersJsonSchema);
  }
  refuseIf(contents.at(-1).role !== "user", "Requests ending with a model turn are not supported.");
  contents.forEach(({ role, parts }, index) => {
    refuseIf(role !== (index % 2 ? "model" : "user") || !parts.length, "Roles must alternate");
    const calledNames = contents[index - 1]?.parts.flatMap((part) => part.functionCall?.name ?? []) ?? [];
    const responses = parts.flatMap((part) => part.functionResponse ?? []);
    refuseIf(`${responses.map(({ name }) => name)}` !== `${calledNames}`, "Each call needs its response");
    refuseIf(responses.length && responses.length < parts.length, "Responses need a content to themselves");
    for (const response of responses) {
      checkOnlyFields(response, "name", "response", "parts");
      refuseIf(
        [...walk(response.response)].some((value) => value?.$ref),
        "The $ref does not match a display_name",
      );
    }
    const calls = parts.filter((part) => part.functionCall);
    refuseIf(calls.length && !calls[0].thoughtSignature, "Function call is missing a thought_signature");
    for (const part of parts) {
      checkOnlyFields(
        part,
        "text",
        "thought",
        "thoughtSignature",
        "inlineData",
        "fileData",
        "functionCall",
        "functionResponse",
      );
    }
    for (const { functionCall } of calls) {
      checkOnlyFields(functionCall, "name", "args");
      checkToolName(functionCall.name);
    }
  });
}

function write({ thinking, text, calls = [], reason }) {
  const signed = { thoughtSignature: createId("sig") };
  const parts = [
    thinking && { text: thinking, thought: true },
    text && { text },
    ...calls.map(({ name, args }, index) => ({ functionCall: { name, args: tryParse(args) }, ...(!index && signed) })),
    !calls.length && { text: "", ...signed },
  ].filter(Boolean);
  return [
    ...parts.map((part) => ({ candidates: [{ content: { parts: [part] } }] })),
    { candidates: [{ finishReason: reason ? "MAX_TOKENS" : "STOP" }] },
  ];
}

export const vertex = { check, write };
