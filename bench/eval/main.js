// Has each harness build a few small goals with a real model, and checks the branches with tests that it never saw.
import { readdirSync, readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { startServer } from "../../test/support/server.js";
import { attemptGoal } from "./attempt-goal.js";

const USAGE = `Usage: CW_EVAL_API_KEY=<key> npm run eval -- [options]

  --harness NAME   builtin or claude-code; may be repeated (default: both)
  --profile FILE   a profile as JSON, such as one for an ACP agent; may be repeated
  --model MODEL    for the harnesses named with --harness
  --goal NAME      only this goal; may be repeated
  --budget USD     the cap for each goal and harness (default: 3)
  --json           print the results as JSON

It spends real money, so it takes its key from CW_EVAL_API_KEY and from nowhere else. CW_EVAL_BASE_URL is optional.`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  const several = { type: "string", multiple: true };
  const options = {
    harness: several,
    profile: several,
    goal: several,
    model: { type: "string" },
    budget: { type: "string", default: "3" },
    json: { type: "boolean" },
  };
  try {
    const { values } = parseArgs({ options });
    const harnesses = values.harness ?? (values.profile ? [] : ["builtin", "claude-code"]);
    const profiles = [
      ...harnesses.map((harness) => ({ name: harness, harness, model: values.model })),
      ...(values.profile ?? []).map((file) => JSON.parse(readFileSync(file, "utf8"))),
    ];
    return { ...values, profiles, budgetUsd: Number(values.budget) };
  } catch (error) {
    return refuse(error.message);
  }
}

async function readGoals(names) {
  const known = readdirSync(new URL("goals", import.meta.url)).map((file) => file.replace(/\.js$/, ""));
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown) refuse(`There is no goal "${unknown}". The goals are: ${known.join(", ")}.`);
  return Promise.all((names ?? known).map(async (name) => (await import(`./goals/${name}.js`)).default));
}

function summarise(results) {
  const total = (rows, field) => rows.reduce((sum, row) => sum + Number(row[field]), 0);
  return [...Map.groupBy(results, ({ profile }) => profile)].map(([profile, rows]) => ({
    profile,
    passed: total(rows, "passed"),
    of: rows.length,
    spentUsd: Number(total(rows, "spentUsd").toFixed(4)),
    seconds: Math.round(total(rows, "seconds")),
  }));
}

const { profiles, budgetUsd, goal, json } = readOptions();
const { CW_EVAL_API_KEY: apiKey, CW_EVAL_BASE_URL: baseUrl } = process.env;
if (!apiKey) refuse("CW_EVAL_API_KEY is not set.");
if (!(budgetUsd > 0)) refuse("--budget must be an amount above zero.");
const goals = await readGoals(goal);
console.error(`At most $${(goals.length * profiles.length * budgetUsd).toFixed(2)} will be spent through the gateway.`);

const server = await startServer();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.stop().then(() => process.exit(130)));
try {
  await server.api.call("POST /accounts", { body: { name: "Evaluation", apiKey, baseUrl } });
  const stored = await Promise.all(profiles.map((body) => server.api.call("POST /profiles", { body })));
  const results = [];
  for (const profile of stored) {
    for (const goal of goals) {
      const result = await attemptGoal(server, goal, { profile, budgetUsd });
      console.error(`${profile.name}, ${goal.name}: ${result.obstacle ?? "passed"}`);
      results.push(result);
    }
  }
  if (json) console.log(JSON.stringify({ results, summary: summarise(results) }));
  else console.table(summarise(results));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await server.stop();
}
