/** GitHub's sign-in and its user routes, as a `fetch` handler that runs in Node and in workerd alike. */

const challengeOf = async (verifier) =>
  btoa(
    String.fromCharCode(...new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier)))),
  )
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

/** Set `browserUser` to the login that is signed in at GitHub, or to null for someone who cancels. */
export function fakeGithubOauth({ callbackOrigin } = {}) {
  const codes = new Map();
  const tokens = new Map();
  const refreshTokens = new Map();

  const github = {
    clientId: "made-up-client",
    clientSecret: "made-up-client-secret",
    callbackOrigin,
    browserUser: null,
    tokenSeconds: 28_800,
    accounts: [],
    addAccount(login, fields) {
      const account = { id: 1000 + github.accounts.length, login, name: null, type: "User", ...fields };
      github.accounts.push(account);
      return account;
    },
    async fetch(request) {
      const url = new URL(request.url);
      const route = `${request.method} ${url.pathname}`;
      if (route === "GET /login/oauth/authorize") return authorize(url.searchParams);
      if (route === "POST /login/oauth/access_token") {
        const reply = await exchange(new URLSearchParams(new TextDecoder().decode(await request.arrayBuffer())));
        const wantsJson = request.headers.get("accept")?.includes("json");
        return wantsJson ? Response.json(reply) : new Response(new URLSearchParams(reply));
      }
      return api(request, url.pathname);
    },
  };

  const named = (login) => github.accounts.find((account) => account.login.toLowerCase() === login?.toLowerCase());

  function authorize(query) {
    if (query.get("client_id") !== github.clientId) return new Response("Not Found", { status: 404 });
    const back = new URL(query.get("redirect_uri"));
    if (back.origin !== github.callbackOrigin)
      return new Response("The redirect_uri is not associated", { status: 400 });
    if (query.has("code_challenge") && query.get("code_challenge_method") !== "S256")
      return new Response("code_challenge_method must be S256", { status: 400 });
    const account = named(github.browserUser);
    const code = crypto.randomUUID();
    if (account) codes.set(code, { account, redirectUri: back.href, challenge: query.get("code_challenge") });
    back.searchParams.set(...(account ? ["code", code] : ["error", "access_denied"]));
    back.searchParams.set("state", query.get("state"));
    return Response.redirect(back.href, 302);
  }

  function take(map, key) {
    const value = map.get(key);
    map.delete(key);
    return value;
  }

  function grant(account) {
    const [access, refresh] = [`ghu_${crypto.randomUUID()}`, `ghr_${crypto.randomUUID()}`];
    tokens.set(access, account);
    refreshTokens.set(refresh, account);
    return { access_token: access, token_type: "bearer", expires_in: github.tokenSeconds, refresh_token: refresh };
  }

  async function exchange(form) {
    if (form.get("client_id") !== github.clientId || form.get("client_secret") !== github.clientSecret)
      return { error: "incorrect_client_credentials" };
    if (form.get("grant_type") === "refresh_token") {
      const account = take(refreshTokens, form.get("refresh_token"));
      return account ? grant(account) : { error: "bad_refresh_token" };
    }
    const issued = take(codes, form.get("code"));
    if (!issued) return { error: "bad_verification_code" };
    if (form.get("redirect_uri") !== issued.redirectUri) return { error: "redirect_uri_mismatch" };
    if (issued.challenge && issued.challenge !== (await challengeOf(form.get("code_verifier") ?? "")))
      return { error: "invalid_grant" };
    return grant(issued.account);
  }

  function api(request, path) {
    const refuse = (status, message) => Response.json({ message }, { status });
    if (!request.headers.get("user-agent")) return refuse(403, "Please make sure your request has a User-Agent header");
    const token = request.headers.get("authorization")?.replace("Bearer ", "");
    if ((token || path === "/user") && !tokens.has(token)) return refuse(401, "Bad credentials");
    const account = path === "/user" ? tokens.get(token) : named(/^\/users\/([^/]+)$/.exec(path)?.[1]);
    return account ? Response.json(account) : refuse(404, "Not Found");
  }

  return github;
}
