// Some of a provider's rules cannot be known until it rejects a request. The sender in this file matches the error
// against a list of fixes, changes the request accordingly, and sends it again.
import { mapSubschemas, type Schema } from "../model/schemas/subschemas.ts";
import { AIStreamError } from "../protocol/error.ts";
import type { Conversation } from "./conversation.ts";
import { dropState, type DroppedStateMarker } from "./provider-state.ts";
import { addQuirks, type Quirk } from "./quirks.ts";
import { toWellFormedJSON } from "./well-formed-json.ts";

/** A change to try after a provider has rejected a request. */
export type RequestFix = {
  /** Selects the errors that the fix is for. It is tested against "<code>: <message>". */
  errorPattern: RegExp;
  /** The error reflects a fixed rule of the model, so once the fix has worked, later requests get it from the start. */
  permanent?: true;
  apply(conversation: Conversation, errorMessage: string): Conversation;
};

/** The provider's reply, and the conversation with the fixes that made the provider accept it. */
export type AcceptedRequest<Reply> = { reply: Reply; conversation: Conversation };

type RequestSender = <Reply>(
  conversation: Conversation,
  send: (body: string) => Promise<Reply>,
) => Promise<AcceptedRequest<Reply>>;

type PreparedRequest = { conversation: Conversation; body: string };

const MAX_FIXES_PER_REQUEST = 8;

/** Creates a permanent fix that turns on a quirk. */
export function createQuirkFix(quirk: Quirk, errorPattern: RegExp): RequestFix {
  return { errorPattern, permanent: true, apply: (conversation) => addQuirks(conversation, [quirk]) };
}

/**
 * Creates a fix that drops the provider state of earlier turns, or only their reasoning. The answer is stored with a
 * marker, so that later requests drop the same state without being rejected first.
 */
export function createDropStateFix(errorPattern: RegExp, only?: DroppedStateMarker["only"]): RequestFix {
  const marker: DroppedStateMarker = { type: "left_out", ...(only && { only }) };
  return {
    errorPattern,
    apply: (conversation) => ({
      ...conversation,
      turns: conversation.turns.map((turn) => dropState(turn, marker)),
      droppedStateMarkers: [...conversation.droppedStateMarkers, marker],
    }),
  };
}

/**
 * Sends tool results as text, without their files. It matches any provider error, because servers word this one in too
 * many ways to list. It is not permanent, because the problem may be one particular file.
 */
const DROP_TOOL_FILES_FIX: RequestFix = {
  errorPattern: /^provider:/,
  apply: (conversation) => addQuirks(conversation, ["no tool files"]),
};

/**
 * Moves each `pattern` of a schema into its description. llama.cpp compiles schemas to grammars, and fails on some
 * patterns. The tool's original schema still validates the arguments.
 */
const DESCRIBE_PATTERNS_FIX: RequestFix = {
  errorPattern: /Pattern must start with|schema conversion failed|(parse|parsing) grammar|unsupported pattern/i,
  permanent: true,
  apply: (conversation) => ({
    ...conversation,
    schema: conversation.schema && describePatterns(conversation.schema),
    tools: conversation.tools.map((tool) => ({ ...tool, parameters: describePatterns(tool.parameters) })),
  }),
};

function describePatterns(schema: Schema): Schema {
  const { pattern, ...rest } = mapSubschemas(schema, describePatterns);
  if (typeof pattern !== "string") return rest;
  return { ...rest, description: [rest.description, `It must match /${pattern}/.`].filter(Boolean).join(" ") };
}

/** Returns a function that sends a conversation, and resends it with a matching fix each time the provider rejects it. */
export function createRequestSender(
  configuredModel: string,
  buildBody: (conversation: Conversation) => object,
  providerFixes: RequestFix[],
): RequestSender {
  const fixes = [...providerFixes, DESCRIBE_PATTERNS_FIX, DROP_TOOL_FILES_FIX];
  const learnedFixes = new Set<RequestFix>();

  function prepareRequest(conversation: Conversation): PreparedRequest {
    return { conversation, body: toWellFormedJSON(buildBody(conversation)) };
  }

  function applyLearnedFixes(conversation: Conversation): Conversation {
    let fixed = conversation;
    for (const fix of learnedFixes) fixed = fix.apply(fixed, "");
    return fixed;
  }

  /** Finds the first fix that matches the error and changes the request's body. */
  function findFix(rejected: PreparedRequest, error: AIStreamError) {
    for (const fix of fixes) {
      // A temporary failure is no reason to drop content. Permanent fixes are still tried, because local servers
      // respond with 500, which counts as retryable, when a request breaks one of their rules.
      if (error.retryable && !fix.permanent) continue;
      if (!fix.errorPattern.test(`${error.code}: ${error.message}`)) continue;
      const request = prepareRequest(fix.apply(rejected.conversation, error.message));
      if (request.body !== rejected.body) return { fix, request };
    }
    return undefined;
  }

  return async (conversation, send) => {
    // The browser may be allowed to choose other models, and what was learned about one does not apply to another.
    const isConfiguredModel = conversation.model === configuredModel;
    const appliedFixes: RequestFix[] = [];
    let request = prepareRequest(isConfiguredModel ? applyLearnedFixes(conversation) : conversation);

    while (true) {
      try {
        const reply = await send(request.body);
        for (const fix of appliedFixes) {
          if (isConfiguredModel && fix.permanent) learnedFixes.add(fix);
        }
        return { reply, conversation: request.conversation };
      } catch (thrown) {
        if (!(thrown instanceof AIStreamError) || appliedFixes.length >= MAX_FIXES_PER_REQUEST) throw thrown;
        const found = findFix(request, thrown);
        if (!found) throw thrown;
        appliedFixes.push(found.fix);
        request = found.request;
      }
    }
  };
}
