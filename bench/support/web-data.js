/** The large things that `web-app` opens, made by real runs on a real server. */
import { toolCall } from "../../test/support/fake-anthropic.js";
import { waitFor } from "../../test/support/server.js";
import { planOf } from "../../test/web/workspace.js";

export const TASKS = 2000;
export const TRANSCRIPT_LINES = 200_000;
export const DIFF_FILES = 500;

const PHASES = 20;
const AGENT_TURNS = 10;
const CALLS_IN_TURN = 25;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const files = {
  // Only the agent's clone has this file, so only its check is loud.
  "check.sh": `[ ! -f loud ] || seq ${TRANSCRIPT_LINES} | sed 's/.*/\x1b[32m✔\x1b[0m case & passes \x1b[2m(3 ms)\x1b[0m/'\n`,
  "generate.sh": String.raw`for n in $(seq ${DIFF_FILES}); do
  mkdir -p "src/part-$((n % 25))"
  seq $((n == 25 ? 5000 : 120)) | sed 's/.*/export const value& = (input) => compute(input, "name &", &); \/\/ note/' > "src/part-$((n % 25))/file-$n.js"
done
`,
};

export function respond({ turn }) {
  if (turn === AGENT_TURNS) return "Done.";
  return times(CALLS_IN_TURN, (call) => [
    `### Step ${turn}.${call}\n\n${times(10, (line) => `- Checked \`module-${line}\`, which is **fine**`).join("\n")}`,
    toolCall("write", {
      file_path: "loud",
      content: times(20, (line) => `const v${line} = ${turn}${call};`).join("\n"),
    }),
  ]).flat();
}

/** Phases in a row, each a web of tasks that wait for one or two earlier ones. */
const longPlan = {
  phases: times(PHASES, (phase) => ({
    key: `p${phase}`,
    name: `Phase ${phase}`,
    dependsOn: phase > 0 ? [`p${phase - 1}`] : [],
    tasks: times(TASKS / PHASES, (task) => ({
      key: `t${phase}-${task}`,
      name: `Migrate module ${task} of service ${phase}`,
      description: "Move it to the new interface, and keep its tests passing. ".repeat(8),
      dependsOn: [task - 10, task % 3 === 0 ? task - 13 : -1]
        .filter((other) => other >= 0)
        .map((other) => `t${phase}-${other}`),
    })),
  })),
};

export async function makeLargeThings(api, create) {
  const planId = await create("Long plan", longPlan);
  const diffId = await create("Wide diff", planOf({ key: "generate", name: "Generate", command: "sh generate.sh" }));
  const loudId = await create("Long transcript", planOf({ key: "loud", name: "Be loud", approval: true }));
  for (const id of [diffId, loudId]) await api.call("POST /initiatives/{id}/start", { id });
  const topics = async () =>
    (await api.all("GET /messages"))
      .map(({ topic }) => topic)
      .sort()
      .join();
  await waitFor(async () => (await topics()) === "approval,review", { timeoutMs: 600_000, intervalMs: 500 });
  const [agent] = await api.all("GET /agents");
  return { planId, diffId, agentId: agent.id };
}

export async function countTranscriptLines(api, id) {
  let lines = 0;
  for (let after = 0; ; ) {
    const { items } = await api.call("GET /agents/{id}/transcript", { id, query: { after } });
    if (items.length === 0) return lines;
    for (const { text } of items) lines += text.split("\n").length - 1;
    after = items.at(-1).seq;
  }
}
