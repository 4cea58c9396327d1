import { AIStreamError } from "../protocol/error.ts";
import { mapSubschemas, type Schema } from "../model/schemas/subschemas.ts";
import { leaveOutState, type Conversation, type LeftOut, type Quirk } from "./conversation.ts";
import { wellFormedJSON } from "./well-formed-json.ts";

/** A change to a request that a provider has refused, for rules that cannot be known beforehand. */
export type RequestFix = {
  /** Matches the error's code and message. */
  refusal: RegExp;
  /** The refusal is a rule of this model's, so later requests get the change at once. */
  lasts?: true;
  apply(conversation: Conversation, refusal: string): Conversation;
};

export function quirkRemedy(quirk: Quirk, refusal: RegExp): RequestFix {
  return {
    refusal,
    lasts: true,
    apply: (conversation) => ({ ...conversation, quirks: [...conversation.quirks, quirk] }),
  };
}

/** Sends the chat without what the provider once asked to have back. The answer records this for the later turns. */
export function createDropStateFix(refusal: RegExp, only?: LeftOut["only"]): RequestFix {
  const record: LeftOut = { type: "left_out", ...(only && { only }) };
  return {
    refusal,
    apply: (conversation) => ({
      ...conversation,
      turns: conversation.turns.map((turn) => leaveOutState(turn, record)),
      records: [...conversation.records, record],
    }),
  };
}

/** Servers refuse a tool's files in too many words to list. It does not last, since the fault may lie in this one file. */
const TOOL_FILES: RequestFix = {
  refusal: /^provider:/,
  apply: (conversation) => ({ ...conversation, quirks: [...conversation.quirks, "no tool files"] }),
};

/** llama.cpp makes a grammar of each schema, and cannot do so for every pattern. The tool's own schema still checks it. */
const PATTERNS: RequestFix = {
  refusal: /Pattern must start with|schema conversion failed|(parse|parsing) grammar|unsupported pattern/i,
  lasts: true,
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

const MAX_REMEDIES = 8;

export type Accepted<Reply> = { reply: Reply; conversation: Conversation };
type Post = <Reply>(conversation: Conversation, send: (body: string) => Promise<Reply>) => Promise<Accepted<Reply>>;

/** Returns a function that posts a conversation, and after a refusal posts it again with the remedy for that. */
export function createRequestSender(
  model: string,
  write: (conversation: Conversation) => object,
  remedies: RequestFix[],
): Post {
  const learnt = new Set<RequestFix>();

  function mend(conversation: Conversation, body: string, { code, message, retryable }: AIStreamError) {
    for (const remedy of [...remedies, PATTERNS, TOOL_FILES]) {
      // A passing fault is no reason to send less, but local servers answer with 500 when a rule of theirs is broken.
      if ((retryable && !remedy.lasts) || !remedy.refusal.test(`${code}: ${message}`)) continue;
      const mended = remedy.apply(conversation, message);
      const mendedBody = wellFormedJSON(write(mended));
      if (mendedBody !== body) return { remedy, conversation: mended, body: mendedBody };
    }
    return undefined;
  }

  return async (given, send) => {
    // The browser may choose other models, and each has its own rules.
    const learns = given.model === model;
    let conversation = learns ? [...learnt].reduce((mended, remedy) => remedy.apply(mended, ""), given) : given;
    let body = wellFormedJSON(write(conversation));
    const used: RequestFix[] = [];
    for (;;) {
      try {
        const reply = await send(body);
        for (const remedy of used) if (learns && remedy.lasts) learnt.add(remedy);
        return { reply, conversation };
      } catch (thrown) {
        const next = thrown instanceof AIStreamError && used.length < MAX_REMEDIES && mend(conversation, body, thrown);
        if (!next) throw thrown;
        used.push(next.remedy);
        ({ conversation, body } = next);
      }
    }
  };
}
