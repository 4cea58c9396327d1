// When a tool call needs the user's approval, the server sends the browser a signed token for that exact call. The browser
// returns it with the decision, so the server can trust the call without storing it. Each token works once.
import { callHook, resolveOwner, type OwnerResolver } from "../model/failures.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { sign } from "../utils/hash.ts";
import { createRandomId } from "../utils/random-id.ts";

/** How approval tokens are signed and redeemed. */
export type ApprovalOptions = {
  /** The secret that signs tokens. Default: a random one per process. Set it if the app has several processes or restarts. */
  secret?: string | undefined;
  /** Returns the user that a token is bound to. If it returns nothing, the response is a 401. */
  owner?: OwnerResolver | undefined;
  /**
   * Marks a token as used. It must return true only the first time it gets an `id`, atomically and across processes.
   * Default: a record in this process's memory.
   */
  claim?: ((id: string, ttlSeconds: number) => MaybePromise<boolean>) | undefined;
  /** How long a token is valid. Default one day. */
  ttlSeconds?: number | undefined;
};

type SignedToolCall = { id: string; name: string; args: unknown };

/** Why a token was rejected. It completes the sentence "The approval ...", which is sent to the model. */
export type TokenProblem = "is not valid" | "has expired" | "was already used";

/** Issues and redeems approval tokens during one request. */
export type ApprovalTokens = {
  issue(call: SignedToolCall): Promise<string>;
  /** Verifies a token and marks it as used. Returns the problem, or undefined if the token was accepted. */
  redeem(token: string, call: SignedToolCall): Promise<TokenProblem | undefined>;
};

/** A token is "<format version>.<expiry in ms>.<nonce>.<signature>". */
const TOKEN_FORMAT = /^1\.(\d{1,16})\.([\da-f]{32})\.([\da-f]{64})$/;

let processSecret: string | undefined;
let usedNonces: ExpiringMap<true> | undefined;

export function createApprovalTokens(options: ApprovalOptions, request: Request): ApprovalTokens {
  const { claim = claimInProcess, ttlSeconds = 86_400 } = options;
  let owner: Promise<string> | undefined;

  async function computeSignature({ id, name, args }: SignedToolCall, expiresAt: number, nonce: string) {
    const secret = options.secret || getProcessSecret();
    owner ??= resolveOwner(options.owner, request);
    return sign(secret, ["octet-chat approval", await owner, id, name, args, expiresAt, nonce]);
  }

  return {
    async issue(call) {
      const expiresAt = Math.round(Date.now() + ttlSeconds * 1000);
      const nonce = createRandomId();
      const signature = await computeSignature(call, expiresAt, nonce);
      return `1.${expiresAt}.${nonce}.${signature}`;
    },
    async redeem(token, call) {
      const [, expiry, nonce, signature] = TOKEN_FORMAT.exec(token) ?? [];
      if (!expiry || !nonce || !signature) return "is not valid";
      const expiresAt = Number(expiry);
      const expectedSignature = await computeSignature(call, expiresAt, nonce);
      if (!isEqualInConstantTime(expectedSignature, signature)) return "is not valid";

      const secondsLeft = Math.ceil((expiresAt - Date.now()) / 1000);
      if (secondsLeft <= 0) return "has expired";
      const isFirstUse = await callHook(() => claim(nonce, secondsLeft), "storage");
      return isFirstUse ? undefined : "was already used";
    },
  };
}

function getProcessSecret(): string {
  // The secret is created on first use, because Cloudflare Workers forbid random values while a module loads.
  processSecret ??= createRandomId() + createRandomId();
  return processSecret;
}

function claimInProcess(nonce: string, ttlSeconds: number): boolean {
  // The map has no size limit, because evicting a nonce before it expires would make its token valid again.
  usedNonces ??= new ExpiringMap(Infinity);
  if (usedNonces.get(nonce)) return false;
  usedNonces.set(nonce, true, ttlSeconds * 1000);
  return true;
}

function isEqualInConstantTime(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  for (let index = 0; index < a.length; index++) difference |= a.charCodeAt(index) ^ b.charCodeAt(index);
  return difference === 0;
}
