import { clearableText, integer, text, usdOrNone } from "../flags.ts";

/** The settings that `cw run` shares with `cw project` and `cw initiative`. */
export const projectOptions = {
  verifyCommand: clearableText("--verify <command>", "must pass before any work merges, such as 'npm test'"),
  setupCommand: clearableText("--setup <command>", "prepares a fresh clone, such as 'npm ci'"),
  defaultBranch: text("--base <branch>", "the branch that work starts from"),
};

export const initiativeOptions = {
  goal: text("--goal <text>", "what the work is for"),
  budgetUsd: usdOrNone("--budget <usd>", 'the most to spend on models, or "none" ($25 unless given)'),
  maxParallel: integer("--max-parallel <number>", "tasks at a time", 1, 200),
  model: clearableText("--model <model>", "the model that agents use"),
};
