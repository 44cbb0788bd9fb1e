/** The settings that an operator may give the Worker. `npm run docs` copies these descriptions into the manual. */
export const settingDescriptions = {
  CW_MODEL: "The model to use where neither the initiative nor a profile names one. Default: `claude-opus-5-5`.",
  CW_MODELS: "The [prices](#model-prices) of more models.",
  CW_MODEL_SILENCE_SECONDS:
    "How long the model API may send nothing before a call is [given up](../guides/accounts.md#when-the-api-does-not-answer). Default: 90.",
  CW_MAX_TURNS: "An agent's step limit, where its profile has none. Default: 200.",
  CW_LEASE_SECONDS: "How long a run may go without a heartbeat before it counts as crashed. Default: 30.",
  CW_START_SECONDS: "How long ready work may lack a runner or a container before the inbox says so. Default: 60.",
  CW_PUBLIC_URL: "The server's address, for sign-in and for links in comments and webhooks. The first deploy sets it.",
  CW_PREVIEW_DOMAIN: "The domain of previews, which a hosted server refuses without one. Locally it is `localhost`.",
  CW_ALLOWED_USERS: "Who may [sign in](../guides/teams.md#sign-in), separated by commas. Default: nobody.",
  CW_OPERATORS: "The owners who may create the GitHub App, as GitHub logins or `id:<number>`, separated by commas.",
  CW_RATE_LIMIT: "Requests a minute for one token or browser session. Default: 3,000 hosted, and 60,000 locally.",
  CW_ANONYMOUS_RATE_LIMIT: "Requests a minute without a valid token, by address. Default: 300, and 6,000 locally.",
  CW_AUDIT_DAYS: "How many days an entry stays in the audit log. Default: 365.",
  CW_LOG_LEVEL: "`debug`, `info`, `warn`, `error` or `silent`. Default: `info`.",
  GITHUB_WEB_URL: "The address of GitHub Enterprise, such as `https://git.example.com`.",
  GITHUB_API_URL: "The address of its API, such as `https://git.example.com/api/v3`.",
  GITHUB_CLIENT_ID: "The client id of the app that people sign in with. Default: that of the server's GitHub App.",
  GITHUB_CLIENT_SECRET: "That app's client secret.",
  GITHUB_APP_ID: "The id of a GitHub App that you registered yourself.",
  GITHUB_APP_PRIVATE_KEY: "That App's private key, in PKCS#1 or PKCS#8.",
  GITHUB_WEBHOOK_SECRET: "That App's webhook secret. Its webhook URL is `<server>/api/v1/github/webhook`.",
  GITHUB_RECONCILE_SECONDS:
    "How often each open pull request is read. Default: 300, stretched if a project has over 30.",
};
export const operatorSettings = Object.keys(settingDescriptions) as (keyof typeof settingDescriptions)[];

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
