import type { Suggestion } from "./contracts/app.ts";

/** A repository's top folder. */
export type TopFolder = { has(name: string): boolean; read(name: string): Promise<string> };

export const NO_SUGGESTION: Suggestion = { setupCommand: null, verifyCommand: null, basedOn: null };

type Commands = [setup: string | null, verify: string | null];
type Guess = Commands | ((text: string, folder: TopFolder) => Commands);

const NODE_CHECKS = ["typecheck", "lint", "build", "test"];
const nodeInstalls: Record<string, string> = {
  "pnpm-lock.yaml": "pnpm install --frozen-lockfile",
  "yarn.lock": "yarn install --frozen-lockfile",
  "bun.lock": "bun install --frozen-lockfile",
  "bun.lockb": "bun install --frozen-lockfile",
  "package-lock.json": "npm ci",
};

function guessNode(text: string, folder: TopFolder): Commands {
  let manifest: Record<string, Record<string, unknown> | undefined>;
  try {
    manifest = Object(JSON.parse(text));
  } catch {
    return [null, null];
  }
  const locked = Object.entries(nodeInstalls).find(([lockFile]) => folder.has(lockFile))?.[1];
  // Without a lock file, the install is told not to write one, which the project evidently does not want.
  const unlocked = manifest.dependencies || manifest.devDependencies ? "npm install --no-package-lock" : null;
  const manager = locked?.split(" ")[0] ?? "npm";
  const checks = NODE_CHECKS.filter((name) => {
    const script = manifest.scripts?.[name];
    return typeof script === "string" && !script.includes("no test specified");
  });
  return [locked ?? unlocked, checks.map((name) => `${manager} run ${name}`).join(" && ") || null];
}

const inVenv = (what: string): Commands => [
  `python3 -m venv .venv && .venv/bin/pip install ${what} pytest`,
  ".venv/bin/pytest",
];

/** Each guess is listed under the file that suggests it, with the most reliable first. */
const guesses: Record<string, Guess> = {
  "Cargo.toml": ["cargo fetch", "cargo test"],
  "go.mod": ["go mod download", "go vet ./... && go test ./..."],
  "uv.lock": ["uv sync --frozen", "uv run pytest"],
  "poetry.lock": ["poetry install", "poetry run pytest"],
  "package.json": guessNode,
  "pyproject.toml": inVenv("-e ."),
  "requirements.txt": inVenv("-r requirements.txt"),
  Gemfile: (text) => ["bundle install", text.includes("rspec") ? "bundle exec rspec" : "bundle exec rake test"],
  "mix.exs": ["mix deps.get", "mix test"],
  gradlew: [null, "./gradlew check"],
  "pom.xml": [null, "mvn --batch-mode verify"],
  Makefile: (text) => {
    const target = ["test", "check"].find((name) => new RegExp(`^${name}:`, "m").test(text));
    return [null, target ? `make ${target}` : null];
  },
};

/** Takes the first guess with a verify command, or else with a setup command. No repository text is copied into it. */
export async function suggestCommands(folder: TopFolder): Promise<Suggestion> {
  let setupOnly: Suggestion | undefined;
  for (const [basedOn, guess] of Object.entries(guesses)) {
    if (!folder.has(basedOn)) continue;
    const [setupCommand, verifyCommand] = Array.isArray(guess) ? guess : guess(await folder.read(basedOn), folder);
    if (verifyCommand) return { setupCommand, verifyCommand, basedOn };
    if (setupCommand) setupOnly ??= { setupCommand, verifyCommand, basedOn };
  }
  return setupOnly ?? NO_SUGGESTION;
}
