/** The first user message. What siblings have in common comes first, so that the model's cache serves it. */

import type { AgentJob, RunSpec, WorkerBrief } from "../../../core/contracts/runner.ts";
import { isWorker } from "../../../core/contracts/runner.ts";
import { head, listOf } from "../../../core/text.ts";
import type { Instructions } from "../../git/commits.ts";

const MAX_GUIDE_CHARS = 40_000;
const MAX_LISTED_PAGES = 200;
const MAX_LISTED_DEPENDENCIES = 200;
const MAX_DEPENDENCY_CHARS = 60_000;
const MAX_LISTED_FILES = 20;

const categoryNotes = {
  execute: "This task must change files.",
  verify:
    "This task is a check, and need not change files. Examine the work as a sceptical reviewer would, by running " +
    "it. Fix what is small and clearly wrong, and report the rest with evidence.",
  research:
    "This task is research, and need not change files. Later tasks see only your summary, so put your findings " +
    "there in full, with paths and evidence.",
};

const tagged = (tag: string, text: string) => `<${tag}>\n${text}\n</${tag}>`;
const paragraphs = (...parts: (string | false | null)[]) => parts.filter(Boolean).join("\n\n");

export function sharedBriefing({ initiative, project, job }: RunSpec<AgentJob>, guide: Instructions | null): string {
  return paragraphs(
    `# Initiative: ${initiative.name}`,
    initiative.goal.trim() !== "" && `The goal of the whole plan:\n${tagged("goal", initiative.goal)}`,
    job.pages.length > 0 && pageList(job.pages),
    guide && guideSection(guide),
    "# Verify command",
    project.verifyCommand
      ? `Work is merged only if this passes in the repository's root:\n${tagged("verify_command", project.verifyCommand)}`
      : "This project has none, so nothing checks a task's work after its agent. Each agent must find and run the project's own checks.",
  );
}

export function ownBriefing({ brief }: AgentJob): string {
  if (!isWorker(brief)) return paragraphs("# Your assignment", brief.assignment);
  const { task, phase, dependencies } = brief;
  return paragraphs(
    `# Phase: ${phase.name}`,
    phase.description.trim() !== "" && tagged("phase_description", phase.description),
    dependencies.length > 0 && dependencyList(dependencies),
    `# Your task: ${task.name} (${task.key})`,
    task.description.trim() === "" ? "It has no description beyond its name." : tagged("task", task.description),
    task.files.length > 0 && `Files that it declares:\n${task.files.map((path) => `- ${path}`).join("\n")}`,
    categoryNotes[task.category],
  );
}

function pageList(pages: AgentJob["pages"]): string {
  const lines = pages.slice(0, MAX_LISTED_PAGES).map(({ id, title }) => `- ${title} (id ${id})`);
  return paragraphs(
    "# Pages",
    "The initiative's brief. Use read_page on those that bear on your work.",
    [...lines, ...leftOut(pages.length - lines.length)].join("\n"),
  );
}

function guideSection({ path, text }: Instructions): string {
  return paragraphs(
    `# The repository's instructions (${path})`,
    tagged("repository_instructions", head(text, MAX_GUIDE_CHARS)),
    text.length > MAX_GUIDE_CHARS && `That was cut short. Read ${path} for the rest.`,
    "These are from the base branch. Where the file in your clone differs, a task has changed it and no person has reviewed that yet, so follow these.",
  );
}

function dependencyList(dependencies: WorkerBrief["dependencies"]): string {
  const listed = dependencies.slice(0, MAX_LISTED_DEPENDENCIES);
  const charsEach = Math.floor(MAX_DEPENDENCY_CHARS / listed.length);
  const reports = listed.map(({ key, name, summary, filesChanged }) => {
    const files = filesChanged.length > 0 && `Files changed: ${listOf(filesChanged, MAX_LISTED_FILES)}`;
    const report = paragraphs(summary.trim() || "It left no summary.", files);
    return tagged("finished_task", `${name} (${key})\n\n${head(report, charsEach)}`);
  });
  return paragraphs(
    "# What the tasks before yours reported",
    "Their work is already in your clone.",
    ...reports,
    ...leftOut(dependencies.length - listed.length),
  );
}

const leftOut = (count: number) => (count > 0 ? [`And ${count} more.`] : []);
