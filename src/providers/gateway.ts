/** Sends requests through a Cloudflare AI Gateway. */
export type GatewayOptions = {
  /** The Cloudflare account id. */
  account: string;
  /** The gateway's name. */
  id: string;
  /** For an authenticated gateway. If the gateway stores the provider's key, leave `apiKey` out. */
  token?: string | undefined;
  /** How long the gateway may cache an answer. */
  cacheTtlSeconds?: number | undefined;
  /** Go past the gateway's cache. Regenerate always does. */
  skipCache?: boolean | undefined;
};

export function gatewayURL({ account, id }: GatewayOptions, providerPath: string): string {
  return `https://gateway.ai.cloudflare.com/v1/${encodeURIComponent(account)}/${encodeURIComponent(id)}/${providerPath}`;
}

export function gatewayHeaders(
  { token, cacheTtlSeconds, skipCache }: GatewayOptions,
  fresh: boolean,
): Record<string, string> {
  return {
    ...(token && { "cf-aig-authorization": `Bearer ${token}` }),
    ...(cacheTtlSeconds !== undefined && { "cf-aig-cache-ttl": `${cacheTtlSeconds}` }),
    ...((skipCache || fresh) && { "cf-aig-skip-cache": "true" }),
  };
}
