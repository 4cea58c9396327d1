/** The settings of a Cloudflare AI Gateway, a proxy that logs and caches requests to providers. */
export type GatewayOptions = {
  /** The Cloudflare account id. */
  account: string;
  /** The gateway's name. */
  id: string;
  /** The token of an authenticated gateway. If the gateway stores the provider's key, omit `apiKey`. */
  token?: string | undefined;
  /** How long the gateway may cache an answer. */
  cacheTtlSeconds?: number | undefined;
  /** Bypasses the gateway's cache. Regenerating an answer always bypasses it. */
  skipCache?: boolean | undefined;
};

/** Returns the base URL at which the gateway serves one provider. */
export function getGatewayURL({ account, id }: GatewayOptions, providerPath: string): string {
  return `https://gateway.ai.cloudflare.com/v1/${encodeURIComponent(account)}/${encodeURIComponent(id)}/${providerPath}`;
}

/** Returns the headers that configure the gateway. `needsFreshAnswer` bypasses its cache for this request. */
export function getGatewayHeaders(gateway: GatewayOptions, needsFreshAnswer: boolean): Record<string, string> {
  const headers: Record<string, string> = {};
  if (gateway.token) headers["cf-aig-authorization"] = `Bearer ${gateway.token}`;
  if (gateway.cacheTtlSeconds !== undefined) headers["cf-aig-cache-ttl"] = String(gateway.cacheTtlSeconds);
  if (gateway.skipCache || needsFreshAnswer) headers["cf-aig-skip-cache"] = "true";
  return headers;
}
