// Drives Edlink's own client. Its host is fixed, so each request is turned to the gateway on
// loopback, and any other host is refused.
const axios = require("axios");
const { Edlink, TokenSetType } = require("@edlink/typescript");
const [gateway, client_id, client_secret, redirect_uri, code] = process.argv.slice(2);

let pages = 0;
axios.interceptors.request.use((request) => {
  const url = new URL(request.url.replace(/^https:\/\/ed\.link(?=\/)/, gateway));
  if (url.origin !== gateway) throw new Error(`refused: ${url}`);
  if (url.pathname.endsWith("/graph/classes") && pages++ === 0) url.searchParams.set("$first", 5);
  return { ...request, url: url.href, proxy: false, maxRedirects: 0 };
});

(async () => {
  const edlink = new Edlink({ client_id, client_secret });
  const profile = await edlink.use(await edlink.auth.grant({ code, redirect_uri })).my.profile();
  const integrations = await axios.get("https://ed.link/api/v1/integrations", { headers: { Authorization: `Bearer ${client_secret}` } });
  const { access_token } = integrations.data.$data.find((i) => i.team.name.startsWith("Maple"));
  const classes = new Set();
  for await (const one of edlink.use({ access_token, type: TokenSetType.Integration }).classes.list()) classes.add(one.id);
  console.log(`${profile.display_name}, ${profile.roles}; ${classes.size} classes on ${pages} pages`);
})();
