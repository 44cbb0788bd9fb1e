/** A small repository, a plan for it, and what the fake model does with each of the plan's tasks. */
import { reply, thinking, toolCall, waitFor } from "../support/fake-anthropic.js";

export const files = {
  "package.json": `${JSON.stringify({ name: "storefront-api", type: "module", scripts: { test: "sh check.sh" } }, null, 2)}\n`,
  "check.sh": String.raw`for file in src/*.js src/*/*.js; do [ -f "$file" ] && printf '\033[32m✔\033[0m %s\n' "$file"; done
printf '\033[1mAll checks passed\033[0m\n'
`,
  "src/server.js": `import { createServer } from "node:http";
import { authenticate } from "./auth.js";
import { route } from "./routes.js";

const PORT = Number(process.env.PORT ?? 3000);

/** Every request is authenticated before it is routed. */
export function start() {
  return createServer(async (request, response) => {
    const client = await authenticate(request);
    if (!client) return response.writeHead(401).end("Unknown API key");
    await route(client, request, response);
  }).listen(PORT);
}
`,
  "src/config.js": `export const config = {\n  currency: "EUR",\n  pageSize: 50,\n  timeoutMs: 5000,\n};\n`,
};

const bucket = `/** Refills continuously, so a burst at a window's edge cannot double the limit. */
export class TokenBucket {
  #tokens;
  #updatedAt;

  constructor({ capacity, refillPerSecond }, now = Date.now()) {
    this.capacity = capacity;
    this.refillPerSecond = refillPerSecond;
    this.#tokens = capacity;
    this.#updatedAt = now;
  }

  take(now = Date.now()) {
    const earned = ((now - this.#updatedAt) / 1000) * this.refillPerSecond;
    this.#tokens = Math.min(this.capacity, this.#tokens + earned);
    this.#updatedAt = now;
    if (this.#tokens < 1) return { allowed: false, remaining: 0 };
    return { allowed: true, remaining: Math.floor(--this.#tokens) };
  }
}
`;

const task = (key, name, dependsOn = [], more = {}) => ({
  key,
  name,
  dependsOn,
  description: `${name}, following the **Design** page.\n\nDone when \`npm test\` passes and a test covers the new behaviour.`,
  ...more,
});

export const plan = {
  phases: [
    {
      key: "limiter",
      name: "Limiter",
      description: "The algorithm and its settings, with no knowledge of HTTP.",
      tasks: [
        task("bucket", "Implement the token bucket", [], { priority: "high", files: ["src/limits/bucket.js"] }),
        task("tiers", "Add limits for each pricing tier"),
        task("wiring", "Limit requests by API key", ["bucket", "tiers"]),
      ],
    },
    {
      key: "http",
      name: "HTTP behaviour",
      dependsOn: ["limiter"],
      tasks: [
        task("headers", "Send RateLimit headers"),
        task("webhooks", "Exempt payment webhooks"),
        task("override", "Let support raise one key's limit", [], { approval: true }),
        task("redis", "Share buckets between instances"),
        task("retry-after", "Answer 429 with Retry-After", ["headers"]),
      ],
    },
    {
      key: "rollout",
      name: "Rollout",
      dependsOn: ["http"],
      tasks: [
        task("metrics", "Count refused requests by tier"),
        task("guide", "Document the limits for customers", [], { priority: "low" }),
        task("load", "Load-test at ten times peak traffic", ["metrics"], { category: "verify" }),
      ],
    },
  ],
};

const write = (file_path, content) => toolCall("write", { file_path, content });
const edit = (file_path, old_string, new_string) => toolCall("edit", { file_path, old_string, new_string });
const look = [
  thinking("I should see how a request reaches its route before I change anything."),
  "I'll start with how requests are handled today.",
  toolCall("read", { file_path: "src/server.js" }),
];
const limitInServer = edit(
  "src/server.js",
  `    if (!client) return response.writeHead(401).end("Unknown API key");\n    await route(client, request, response);`,
  `    if (!client) return response.writeHead(401).end("Unknown API key");\n    const quota = bucketOf(client).take();\n    if (!quota.allowed) return response.writeHead(429).end("Too many requests");\n    await route({ ...client, quota }, request, response);`,
);

const turnsByTask = {
  bucket: [write("src/limits/bucket.js", bucket), "Added `TokenBucket`, which refills continuously."],
  tiers: [
    edit(
      "src/config.js",
      "  timeoutMs: 5000,",
      "  timeoutMs: 8000,\n  limits: { free: 60, team: 600, enterprise: 6000 },",
    ),
    "Each tier now has a limit a minute.",
  ],
  wiring: [
    [
      limitInServer,
      edit("src/server.js", "import { route }", 'import { bucketOf } from "./limits/buckets.js";\nimport { route }'),
    ],
    "Requests over the limit get a 429.",
  ],
  headers: [
    [...look, toolCall("grep", { pattern: "quota" })],
    [
      "The quota is known before routing, so one place can set the headers:\n\n| Header | Value |\n|---|---|\n| `RateLimit-Limit` | The tier's capacity |\n| `RateLimit-Remaining` | Whole tokens left |",
      edit(
        "src/server.js",
        "    const quota = bucketOf(client).take();",
        '    const bucket = bucketOf(client);\n    const quota = bucket.take();\n    response.setHeader("RateLimit-Limit", bucket.capacity);\n    response.setHeader("RateLimit-Remaining", quota.remaining);',
      ),
      toolCall("bash", { command: "sh check.sh" }),
    ],
    [
      "The checks pass. Next I'll cover the **refused** path, since clients need the headers most there.",
      waitFor(new Promise(() => {})),
    ],
  ],
  webhooks: [
    look,
    toolCall("ask_user", {
      question:
        "Should payment webhooks skip the limit entirely?\n\nThe provider retries a 429 for three days, so a limit would only delay orders. Without one, a leaked signing secret could flood `/webhooks/payments`.",
      options: ["Give them a bucket of their own", "Skip the limit for signed requests"],
    }),
  ],
  override: [
    write(
      "src/limits/overrides.js",
      "export const overrides = new Map();\n\nexport function raiseLimit(key, limit) {\n  overrides.set(key, limit);\n}\n",
    ),
    "Support can now raise one key's limit with `raiseLimit`.",
  ],
  redis: [toolCall("report_blocked", { reason: "REDIS_URL is not among the project's secrets." })],
};

const proposed = (key, name, dependsOn = []) => ({
  key,
  name,
  dependsOn,
  description: `${name}.`,
  check: "npm test",
  files: [`src/search/${key}.js`],
});
const plannerTurns = [
  toolCall("submit_proposal", {
    summary:
      "Builds the index first, then the endpoint on top of it.\n\n- **Assumes** that the catalogue fits in memory.\n- **Risk:** stemming differs between the three shop languages.",
    phases: [
      {
        key: "index",
        name: "Index",
        dependsOn: [],
        tasks: [
          proposed("words", "Split product text into words"),
          proposed("build", "Build the inverted index", ["words"]),
        ],
      },
      {
        key: "api",
        name: "Endpoint",
        dependsOn: ["index"],
        tasks: [proposed("query", "Serve GET /search"), proposed("facets", "Filter by brand and price", ["query"])],
      },
    ],
  }),
  "The plan waits for your decision.",
];

export function respond({ prompt, turn }) {
  const key = /# Your task: .* \((.*)\)/.exec(prompt)?.[1];
  const turns = key ? turnsByTask[key] : plannerTurns;
  return reply(turns[turn], {
    usage: { input_tokens: 41_000 + (prompt.length % 23) * 3100, output_tokens: 2600 + turn * 900 },
  });
}

export const pages = {
  Brief:
    "One customer's import script took the API down twice last month. Limit each API key, without slowing anyone who behaves.\n\n## Requirements\n\n- Limits follow the **pricing tier**\n- A refused request says when to try again\n- Payment webhooks are never dropped\n\n## Limits\n\n| Tier | Requests a minute |\n| --- | --- |\n| Free | 60 |\n| Team | 600 |\n\n> Out of scope: limits by IP address.\n",
  Design: "Use a token bucket for each key, in `src/limits/`.",
};
