import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "smol-toml";
import { masterKeyNumbers } from "../../core/master-keys.ts";
import { operatorSettings } from "../../core/settings.ts";
import { root } from "../bundles.js";
import { listSecrets, setSecrets, unlessAbsent } from "./wrangler.js";

const DEFAULT_MAX_CONTAINERS = "10";
const MAX_SECRET_BYTES = 5 * 1024;
const WITHOUT_IMAGE = "--containers-rollout=none";

const NEEDED_TO_SIGN_IN = ["GITHUB_CLIENT_ID", "GITHUB_CLIENT_SECRET", "CW_ALLOWED_USERS"];

export const randomSecret = () => randomBytes(32).toString("base64url");

/** Every step looks before it acts, so that it can be repeated after any failure. Resolves with the server's address. */
export async function deploy({ wrangler, log }, { env, dryRun, containers }) {
  const given = settingsIn(env);
  if (dryRun) return void (await wrangler(["deploy", "--dry-run", WITHOUT_IMAGE]));

  await wrangler(["whoami", "--json"], { quiet: true }).catch((error) => {
    throw new Error(`Sign in with \`npx wrangler login\`, or set CLOUDFLARE_API_TOKEN. ${error.message}`);
  });
  const stored = await listSecrets(wrangler);
  const secrets = { ...firstSecrets(env, stored, containers), ...given };
  const config = parse(readFileSync(join(root, "wrangler.toml"), "utf8"));
  for (const { bucket_name } of config.r2_buckets) await ensureBucket(wrangler, bucket_name);
  // Migrations only add, so the version that is still running is not harmed by going second.
  for (const { database_name } of config.d1_databases) await migrateDatabase(wrangler, database_name);
  const address = await upload(wrangler, secrets, containers);

  const url = given.CW_PUBLIC_URL ?? address;
  const isSet = (name) => name in secrets || stored.includes(name);
  if (url && !isSet("CW_PUBLIC_URL")) await setSecrets(wrangler, { CW_PUBLIC_URL: url });
  log(`Deployed${url ? ` to ${url}` : ""}. After \`cw login\`, \`cw doctor\` checks it.`);
  const missing = NEEDED_TO_SIGN_IN.filter((name) => !isSet(name));
  if (missing.length > 0) log(`Nobody can sign in yet. Deploy again with ${missing.join(", ")} set.`);
  if (!isSet("CW_OPERATORS") && !isSet("GITHUB_APP_ID"))
    log("Nobody can create the GitHub App yet. Deploy again with CW_OPERATORS set to your GitHub login.");
  return url;
}

/** Settings are stored as secrets, which unlike variables outlast a deploy that does not name them. */
function settingsIn(env) {
  const given = [...operatorSettings, "CW_MAX_CONTAINERS"].filter((name) => env[name]);
  const tooLong = given.find((name) => Buffer.byteLength(env[name]) > MAX_SECRET_BYTES);
  if (tooLong) throw new Error(`${tooLong} is over Cloudflare's limit of 5 KB.`);
  if (env.CW_MAX_CONTAINERS && !/^\d+$/.test(env.CW_MAX_CONTAINERS))
    throw new Error("CW_MAX_CONTAINERS must be a whole number.");
  if (env.CW_PUBLIC_URL && URL.parse(env.CW_PUBLIC_URL)?.protocol !== "https:")
    throw new Error("CW_PUBLIC_URL must be an https address.");
  return Object.fromEntries(given.map((name) => [name, env[name]]));
}

/** A master key is never replaced: all that is stored would be lost with it. */
function firstSecrets(env, stored, containers) {
  const secrets = {};
  if (masterKeyNumbers(stored).length === 0) {
    secrets.CW_MASTER_KEY = env.CW_MASTER_KEY || randomSecret();
    if (secrets.CW_MASTER_KEY.length < 32) throw new Error("CW_MASTER_KEY needs at least 32 characters.");
  }
  if (containers && !stored.includes("CW_MAX_CONTAINERS")) secrets.CW_MAX_CONTAINERS = DEFAULT_MAX_CONTAINERS;
  return secrets;
}

async function ensureBucket(wrangler, name) {
  const info = await wrangler(["r2", "bucket", "info", name, "--json"], { quiet: true }).catch(
    unlessAbsent(/code: 10006/, null),
  );
  if (info === null) await wrangler(["r2", "bucket", "create", name]);
}

/** Wrangler finds the database by its name, so no id is written to wrangler.toml. */
async function migrateDatabase(wrangler, name) {
  const databases = JSON.parse(await wrangler(["d1", "list", "--json"], { quiet: true }));
  if (!databases.some((database) => database.name === name)) await wrangler(["d1", "create", name]);
  await wrangler(["d1", "migrations", "apply", name, "--remote", "--force"]);
}

/** The secrets go up with the code, so that no version ever runs without its key. */
async function upload(wrangler, secrets, containers) {
  const folder = mkdtempSync(join(tmpdir(), "coxswain-deploy-"));
  const [secretsFile, reportFile] = [join(folder, "secrets.json"), join(folder, "report.jsonl")];
  const remove = () => rmSync(folder, { recursive: true, force: true });
  // Ctrl-C ends wrangler, and must not end this process before the file is gone.
  process.once("SIGINT", remove);
  try {
    writeFileSync(secretsFile, JSON.stringify(secrets), { mode: 0o600 });
    const args = [
      "deploy",
      ...(Object.keys(secrets).length > 0 ? ["--secrets-file", secretsFile] : []),
      ...(containers ? [] : [WITHOUT_IMAGE]),
    ];
    await wrangler(args, { env: { WRANGLER_OUTPUT_FILE_PATH: reportFile } });
    return addressIn(readFileSync(reportFile, "utf8"));
  } finally {
    process.off("SIGINT", remove);
    remove();
  }
}

/** A custom domain if there is one, and otherwise the address under workers.dev. */
function addressIn(report) {
  const entries = report.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
  const targets = entries.find(({ type }) => type === "deploy")?.targets ?? [];
  const [domain] = targets.flatMap((target) => /^(?:https:\/\/)?(\S+) \(custom domain/.exec(target)?.[1] ?? []);
  return domain ? `https://${domain}` : targets.find((target) => URL.canParse(target) && target.startsWith("http"));
}
