// oidc-provider as the benchmark's peer, at its cheapest: in memory, and with a login that shows
// no page and checks nothing. Usage: node peer.mjs PORT REDIRECT_URI CLIENT_SECRET KEYS
import { createServer } from "node:http";
import Provider from "oidc-provider";

const [port, redirectURI, secret, keys] = process.argv.slice(2);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: ["ES256", "RS256"].map((alg) => ({
    client_id: alg, client_secret: secret, redirect_uris: [redirectURI], id_token_signed_response_alg: alg,
    grant_types: ["authorization_code", "refresh_token", "client_credentials"],
  })),
  jwks: JSON.parse(keys),
  cookies: { keys: [secret] },
  claims: { openid: ["sub"], profile: ["given_name", "family_name"], email: ["email"] },
  features: { devInteractions: { enabled: false }, clientCredentials: { enabled: true }, introspection: { enabled: true, allowedPolicy: () => true } },
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, given_name: "Sam", family_name: id, email: `${id}@school.example` }) }),
});

async function interact(req, res) {
  const { params } = await provider.interactionDetails(req, res);
  const grant = new provider.Grant({ accountId: params.login_hint, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(req, res, { login: { accountId: params.login_hint }, consent: { grantId: await grant.save() } });
}

const protocol = provider.callback();
createServer((req, res) => {
  if (!req.url.startsWith("/interaction/")) return protocol(req, res);
  interact(req, res).catch((error) => res.writeHead(500).end(String(error)));
}).listen(port, "127.0.0.1");
