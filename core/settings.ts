/** Settings that an operator may give the Worker. `docs/reference/settings.md` describes each. */
export const operatorSettings = [
  "CW_MODEL",
  "CW_MODELS",
  "CW_MAX_TURNS",
  "CW_LEASE_SECONDS",
  "CW_START_SECONDS",
  "CW_PUBLIC_URL",
  "CW_PREVIEW_DOMAIN",
  "CW_ALLOWED_USERS",
  "CW_RATE_LIMIT",
  "CW_ANONYMOUS_RATE_LIMIT",
  "GITHUB_API_URL",
  "GITHUB_WEB_URL",
  "GITHUB_CLIENT_ID",
  "GITHUB_CLIENT_SECRET",
  "GITHUB_APP_ID",
  "GITHUB_APP_PRIVATE_KEY",
  "GITHUB_WEBHOOK_SECRET",
  "GITHUB_RECONCILE_SECONDS",
  "CW_OPERATORS",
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
