import type { MaybePromise } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { callHook, resolveOwner, type OwnerResolver } from "../model/failures.ts";
import { sign } from "../utils/hash.ts";

/** How approval tokens are signed and spent. */
export type ApprovalOptions = {
  /** Signs tokens. Default: a random one for this process, so set it when there are several or they restart. */
  secret?: string | undefined;
  /** Binds a token to its user. Returning nothing is a 401. */
  owner?: OwnerResolver | undefined;
  /** Returns true only the first time it sees `id`, atomically, across processes. Default: this process's memory. */
  claim?: ((id: string, ttlSeconds: number) => MaybePromise<boolean>) | undefined;
  /** How long a token is good for. Default one day. */
  ttlSeconds?: number | undefined;
};

type SignedCall = { id: string; name: string; args: unknown };

export type Approvals = {
  issue(call: SignedCall): Promise<string>;
  /** Spends a token. Returns why it grants nothing, if so. */
  spend(token: string, call: SignedCall): Promise<string | undefined>;
};

const TOKEN = /^1\.(\d{1,16})\.([\da-f]{32})\.([\da-f]{64})$/;

// Made on first use: Workers allow no randomness while a module loads.
let processSecret: string | undefined;
let spent: ExpiringMap<true> | undefined;

function claimInProcess(id: string, ttlSeconds: number): boolean {
  // Unbounded, since forgetting a token early would make it good again.
  spent ??= new ExpiringMap(Infinity);
  if (spent.get(id)) return false;
  spent.set(id, true, ttlSeconds * 1000);
  return true;
}

function equalInConstantTime(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  for (let at = 0; at < a.length; at++) difference |= a.charCodeAt(at) ^ b.charCodeAt(at);
  return difference === 0;
}

export function createApprovals(options: ApprovalOptions, request: Request): Approvals {
  const { claim = claimInProcess, ttlSeconds = 86_400 } = options;
  let owner: Promise<string> | undefined;

  async function signatureOf({ id, name, args }: SignedCall, expiresAt: number, nonce: string) {
    const secret = options.secret || (processSecret ??= createRandomId() + createRandomId());
    owner ??= resolveOwner(options.owner, request);
    return sign(secret, ["octet-chat approval", await owner, id, name, args, expiresAt, nonce]);
  }

  return {
    async issue(call) {
      const expiresAt = Math.round(Date.now() + ttlSeconds * 1000);
      const nonce = createRandomId();
      return `1.${expiresAt}.${nonce}.${await signatureOf(call, expiresAt, nonce)}`;
    },
    async spend(token, call) {
      const [, expiry, nonce, signature] = TOKEN.exec(token) ?? [];
      const expiresAt = Number(expiry);
      if (!nonce || !equalInConstantTime(await signatureOf(call, expiresAt, nonce), signature!)) return "is not valid";
      const secondsLeft = Math.ceil((expiresAt - Date.now()) / 1000);
      if (secondsLeft <= 0) return "has expired";
      return (await callHook(() => claim(nonce, secondsLeft), "storage")) ? undefined : "was already used";
    },
  };
}
