// A small app that signs people in with Hallpass, and checks their rights. README.md says how to run it.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import * as client from "openid-client";

const { ISSUER, CLIENT_ID, SECRET, PORT = "3000" } = process.env;
if (!ISSUER || !CLIENT_ID || !SECRET) {
  console.error("Set ISSUER, CLIENT_ID and SECRET.");
  process.exit(2);
}
const publicURL = `http://127.0.0.1:${PORT}`;

// The library refuses plain http, which is safe only when Hallpass runs on this machine.
const issuer = new URL(ISSUER);
const isLocal = ["127.0.0.1", "[::1]", "localhost"].includes(issuer.hostname);
const config = await client.discovery(issuer, CLIENT_ID, SECRET, undefined, { execute: isLocal ? [client.allowInsecureRequests] : [] });

// Each holds the checks of a login under way, or tokens. A real app uses a store in which they expire.
const sessions = new Map();
const sessionID = (req) => req.headers.cookie?.match(/(?:^|; )session=([^;]*)/)?.[1];
const session = (req) => sessions.get(sessionID(req)) ?? {};

// The id is new each time, so one that was known before a login is worthless after it.
function replaceSession(req, res, value) {
  const id = randomUUID();
  sessions.delete(sessionID(req));
  sessions.set(id, value);
  // An app that is served over https also sets Secure.
  res.setHeader("Set-Cookie", `session=${id}; Path=/; HttpOnly; SameSite=Lax`);
}

const send = (res, status, text) => res.writeHead(status, { "Content-Type": "text/plain; charset=utf-8" }).end(`${text}\n`);
const redirect = (res, to) => res.writeHead(303, { Location: String(to) }).end();

// Asks Hallpass on every request, so a logout or a changed role group applies at once.
const requireRights = (rights, handler) => async (req, res) => {
  const { tokens } = session(req);
  const claims = tokens && (await client.tokenIntrospection(config, tokens.access_token));
  if (!claims?.active) return send(res, 401, "Sign in first.");
  const missing = rights.find((right) => !claims.rights.includes(right));
  if (missing) return send(res, 403, `The right ${missing} is required.`);
  return handler(res, claims);
};

function home(req, res) {
  res.writeHead(200, { "Content-Type": "text/html; charset=utf-8" }).end(`<!doctype html><html lang="en"><title>Gradebook</title><main><h1>Gradebook</h1>
<p><a href="/login">Sign in</a> | <a href="/me">Who am I?</a> | <a href="/grades">Grades</a>
<form method="post" action="/logout"><button>Sign out</button></form></main>`);
}

// The state and the PKCE verifier tie the answer to this browser.
async function login(req, res) {
  const checks = { expectedState: client.randomState(), pkceCodeVerifier: client.randomPKCECodeVerifier() };
  replaceSession(req, res, { checks });
  redirect(res, client.buildAuthorizationUrl(config, {
    redirect_uri: `${publicURL}/callback`,
    scope: "openid profile",
    state: checks.expectedState,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
  }));
}

async function callback(req, res) {
  const { checks } = session(req);
  const url = new URL(req.url, publicURL);
  if (!checks || url.searchParams.get("state") !== checks.expectedState || url.searchParams.has("error")) {
    return send(res, 400, "The login was refused, or did not begin in this browser.");
  }
  replaceSession(req, res, { tokens: await client.authorizationCodeGrant(config, url, checks) });
  redirect(res, "/me");
}

// Ends the session at Hallpass too, so the next person at this device must sign in.
function logout(req, res) {
  const { tokens } = session(req);
  sessions.delete(sessionID(req));
  redirect(res, client.buildEndSessionUrl(config, tokens ? { id_token_hint: tokens.id_token } : {}));
}

const routes = new Map([
  ["GET /", home],
  ["GET /login", login],
  ["GET /callback", callback],
  ["POST /logout", logout],
  ["GET /me", requireRights([], (res, claims) => send(res, 200, `You are ${claims.name}, with the rights [${claims.rights.join(" ")}].`))],
  ["GET /grades", requireRights(["READ_GENERAL"], (res) => send(res, 200, "You may read grades."))],
]);

createServer(async (req, res) => {
  const route = routes.get(`${req.method} ${req.url.split("?")[0]}`);
  try {
    await (route ? route(req, res) : send(res, 404, "There is no such page."));
  } catch (error) {
    console.error(error.message);
    send(res, 502, "Hallpass could not be reached, or refused the app's request.");
  }
}).listen(PORT, "127.0.0.1", () => console.log(`Open ${publicURL}`));
