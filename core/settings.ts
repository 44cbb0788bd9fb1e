/** Settings that an operator may give the Worker. `cw serve` passes them on from its environment. */
export const operatorSettings = [
  /** The model for initiatives that name none. */
  "CW_MODEL",
  /** JSON that adds to or overrides the table in `models.ts`. */
  "CW_MODELS",
  /** Model turns in one run before the agent is stopped. */
  "CW_MAX_TURNS",
  /** How long a run may go without a heartbeat. */
  "CW_LEASE_SECONDS",
  /** How long ready work may wait with no runner connected before the inbox says so. */
  "CW_START_SECONDS",
  /** The address at which people reach the server. */
  "CW_PUBLIC_URL",
  /** Previews are served at `<id>.<this domain>`. Under `cw serve` it is `localhost` unless set. */
  "CW_PREVIEW_DOMAIN",
  /** Who may sign in: GitHub logins, `id:<number>`, `+invited` or `*`, with commas between. Nobody, if unset. */
  "CW_ALLOWED_USERS",
  /** Requests a minute for each token or browser session. */
  "CW_RATE_LIMIT",
  /** Sign-ins and refused tokens a minute for each network address. */
  "CW_ANONYMOUS_RATE_LIMIT",
  /** For GitHub Enterprise. */
  "GITHUB_API_URL",
  "GITHUB_WEB_URL",
  /** The OAuth client that people sign in with. */
  "GITHUB_CLIENT_ID",
  "GITHUB_CLIENT_SECRET",
  /** The GitHub App, if it was not made through the manifest flow. The key may be PKCS#1 or PKCS#8. */
  "GITHUB_APP_ID",
  "GITHUB_APP_PRIVATE_KEY",
  "GITHUB_WEBHOOK_SECRET",
  /** How often an open pull request is read, in case a delivery was missed. */
  "GITHUB_RECONCILE_SECONDS",
  /** Who, beside the holder of the server's own token, may create the App: GitHub logins or `id:<number>`. */
  "CW_OPERATORS",
  /** debug, info, warn, error or silent. */
  "CW_LOG_LEVEL",
] as const;

export type ServerSettings = Partial<Record<(typeof operatorSettings)[number], string>> & {
  /** At least 32 random characters. Encrypts stored keys and signs run tokens. See `master-keys.ts`. */
  CW_MASTER_KEY?: string;
  CW_KEY_IN_USE?: string;
  /** Set only while the master key is being rotated. */
  CW_ROTATION_TOKEN?: string;
  /** On Cloudflare: the most runs that one workspace may have in containers. There are none without it. */
  CW_MAX_CONTAINERS?: string;
  /** Under `cw serve`: the owner's token. Its first use creates the workspace. */
  CW_LOCAL_TOKEN?: string;
  /** Under `cw serve`: where local repositories are served, as `<url>/<base64url of the path>/info/refs`. */
  CW_LOCAL_GIT_URL?: string;
  /** The bearer token for that server. */
  CW_LOCAL_GIT_SECRET?: string;
};

/** Sent to the local git server on a landing's push, which alone may move a checked-out branch. */
export const LANDING_HEADER = "x-coxswain-landing";
