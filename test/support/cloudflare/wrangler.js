/** Stands in for wrangler and the account behind it. Flags are checked against the real `--help`. */
import { execFile } from "node:child_process";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "../../../scripts/bundles.js";

/** The real one, with no account to find and nothing to tell anyone. */
export const realWrangler = (args, home) =>
  promisify(execFile)(process.execPath, [join(root, "node_modules/wrangler/wrangler-dist/cli.js"), ...args], {
    cwd: root,
    env: {
      PATH: process.env.PATH,
      HOME: home,
      NO_COLOR: "1",
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
      WRANGLER_HIDE_BANNER: "true",
    },
  });

/** Read by the real wrangler, which throws for what Cloudflare refuses, such as a setting of another scheduling policy. */
async function readConfig(config) {
  const { unstable_readConfig } = await import("wrangler");
  return unstable_readConfig({ config });
}

const helps = new Map();

async function checkFlags(command, args, home) {
  const flags = args.filter((arg) => arg.startsWith("--"));
  if (flags.length === 0) return;
  if (!helps.has(command)) helps.set(command, realWrangler([...command.split(" "), "--help"], home));
  const lines = (await helps.get(command)).stdout.split("\n");
  for (const flag of flags) {
    const [name, value = args[args.indexOf(flag) + 1]] = flag.split("=");
    const line = lines.find((text) => new RegExp(`^\\s+(-\\w, )?${name}[ ,]`).test(text));
    if (!line) throw new Error(`Unknown argument: ${name}`);
    if (line.includes("[choices:") && !line.includes(`"${value}"`)) throw new Error(`Invalid value for ${name}`);
  }
}

/**
 * `account.secrets` is null until the Worker exists. `onVersion(secrets)` is awaited for each new version.
 * `configFile` stands for wrangler.toml.
 * Set `failing` to a command to have it fail, and read `changes` for the commands that changed anything.
 */
export function createAccount({ home, secrets = null, address = "https://coxswain.example.workers.dev", onVersion }) {
  const account = { secrets, databases: new Map(), buckets: new Set(), changes: [], signedIn: true, failing: null };
  account.configFile = join(root, "wrangler.toml");

  async function publish(changed) {
    const entries = Object.entries({ ...account.secrets, ...changed }).filter(([, value]) => value !== null);
    if (entries.some(([, value]) => typeof value !== "string")) throw new Error("A secret's value must be a string.");
    account.secrets = Object.fromEntries(entries);
    await onVersion?.(account.secrets);
  }

  const reads = {
    whoami: () => ({ loggedIn: true }),
    "d1 list": () => [...account.databases.keys()].map((name) => ({ name, uuid: crypto.randomUUID() })),
    "r2 bucket info": ([name]) => {
      if (!account.buckets.has(name)) throw new Error("The specified bucket does not exist. [code: 10006]");
      return { name };
    },
    "secret list": () => {
      if (!account.secrets) throw new Error('Worker "coxswain" not found.');
      return Object.keys(account.secrets).map((name) => ({ name, type: "secret_text" }));
    },
  };
  const writes = {
    "d1 create": ([name]) => {
      if (account.databases.has(name)) throw new Error("A database with that name already exists");
      account.databases.set(name, { migrated: false });
    },
    "d1 migrations apply": ([name, ...flags]) => {
      if (!account.databases.has(name)) throw new Error(`Couldn't find a D1 DB named '${name}'`);
      // Without the flag it migrates a local copy, and succeeds.
      if (flags.includes("--remote")) account.databases.set(name, { migrated: true });
    },
    "r2 bucket create": ([name]) => {
      if (account.buckets.has(name)) throw new Error("The bucket you tried to create already exists. [code: 10004]");
      account.buckets.add(name);
    },
    "secret bulk": (_, { input }) => publish(JSON.parse(input)),
    async deploy(args, { env }) {
      const file = args.includes("--secrets-file") && args[args.indexOf("--secrets-file") + 1];
      if (file && statSync(file).mode & 0o077) throw new Error("Others can read the secrets.");
      const { containers } = await readConfig(account.configFile);
      // Under the `durable_object` policy a container takes nothing from the Worker's own `[observability]`.
      account.keepsContainerLogs = containers.every(({ observability }) => observability?.enabled === true);
      Object.assign(account, { secretsFile: file, hasImage: !args.includes("--containers-rollout=none") });
      await publish(file ? JSON.parse(readFileSync(file, "utf8")) : {});
      const report = [{ type: "wrangler-session" }, { type: "deploy", targets: [address] }];
      writeFileSync(env.WRANGLER_OUTPUT_FILE_PATH, report.map((entry) => `${JSON.stringify(entry)}\n`).join(""));
    },
  };

  account.wrangler = async (args, options = {}) => {
    const command = Object.keys({ ...reads, ...writes }).find((name) => `${args.join(" ")} `.startsWith(`${name} `));
    if (!command) throw new Error(`Unknown command: ${args.join(" ")}`);
    await checkFlags(command, args, home);
    if (!account.signedIn) throw new Error("You are not authenticated.");
    if (account.failing === command) throw new Error("A request to the Cloudflare API failed. [code: 10000]");
    const rest = args.slice(command.split(" ").length);
    if (reads[command]) return options.quiet ? JSON.stringify(reads[command](rest)) : "";
    await writes[command](rest, options);
    account.changes.push(command);
    return "";
  };
  return account;
}
