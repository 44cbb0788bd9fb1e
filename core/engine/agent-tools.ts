/** The tools that the server carries out for agents. */
import { z } from "zod";
import type { ServerTool, ToolCall, ToolReply } from "../contracts/runner.ts";
import { AppError, invalid, validationError } from "../errors.ts";
import type { AgentRow } from "../tables/replicated.ts";
import {
  followUpSubmission,
  pageSubmission,
  planSubmission,
  submitFollowUps,
  submitPage,
  submitPlan,
} from "./agent-proposals.ts";
import type { Decision } from "./decision.ts";
import { findTask } from "./lookups.ts";
import { assignmentOf } from "./planner.ts";
import { readReviewedDiff, reviewSubmission, submitReview } from "./pull-review.ts";
import { requireLeasedRun } from "./runs.ts";
import { planTaskOf } from "./whole-plan.ts";

type Tool = {
  name: string;
  description: string;
  inputSchema: ServerTool["inputSchema"];
  writes: boolean;
  run(d: Decision, agent: AgentRow, input: unknown): string;
};

function tool<Input>(
  definition: Pick<Tool, "name" | "description" | "writes">,
  schema: z.ZodType<Input>,
  run: (d: Decision, agent: AgentRow, input: Input) => string,
): Tool {
  const { $schema: _, ...inputSchema } = z.toJSONSchema(schema);
  return { ...definition, inputSchema, run: (d, agent, input) => run(d, agent, schema.parse(input)) };
}

const readPage = tool(
  { name: "read_page", description: "Read one page of the initiative's brief, by its id or its title.", writes: false },
  z.strictObject({ page: z.string() }),
  (d, _agent, input) => {
    const page = d.pages.get(input.page) ?? d.pages.first({ title: input.page });
    if (page) return `# ${page.title}\n\n${page.content}`;
    const titles = d.pages.select(["title"], {}).map(({ title }) => title);
    throw invalid(`There is no page "${input.page}". The pages are: ${titles.join(", ") || "none"}.`);
  },
);

const readTask = tool(
  { name: "read_task", description: "Read one task of the plan in full, with what became of it.", writes: false },
  z.strictObject({ key: z.string() }),
  (d, _agent, { key }) => {
    const task = findTask(d, key);
    return JSON.stringify(
      { ...planTaskOf(task), status: task.status, summary: task.summary, error: task.error },
      null,
      1,
    );
  },
);

const submitting = { name: "submit_proposal", writes: true };
const submitPlanTool = tool(
  {
    ...submitting,
    description:
      "Submit your plan for the person to decide on. If it is refused, mend what the error names and submit again.",
  },
  planSubmission,
  submitPlan,
);
const submitPageTool = tool(
  { ...submitting, description: "Submit the refined page for the person to decide on." },
  pageSubmission,
  submitPage,
);

const proposeTasks = tool(
  {
    name: "propose_tasks",
    description:
      "Propose work that the goal needs and that is outside your task. A person decides, and it runs after yours. Never use it to put off part of your own task.",
    writes: true,
  },
  followUpSubmission,
  submitFollowUps,
);

const reviewerTools = [
  tool(
    { name: "read_diff", description: "Read one file's diff, with its line numbers.", writes: false },
    z.strictObject({ path: z.string() }),
    readReviewedDiff,
  ),
  tool(
    { name: "submit_review", description: "Submit your review, to be posted on the pull request.", writes: true },
    reviewSubmission,
    submitReview,
  ),
];

function toolsOf(d: Decision, agent: AgentRow): Tool[] {
  if (agent.role === "reviewer") return reviewerTools;
  if (agent.role === "worker") return [readPage, proposeTasks];
  return [readPage, readTask, assignmentOf(d, agent).scope === "page" ? submitPageTool : submitPlanTool];
}

export function toolsFor(d: Decision, agent: AgentRow): ServerTool[] {
  return toolsOf(d, agent).map(({ name, description, inputSchema }) => {
    return { name, description, inputSchema, strict: agent.role !== "worker" };
  });
}

export function callTool(d: Decision, { runId, callId, name, input }: ToolCall & { runId: string }): ToolReply {
  const agent = d.agents.get(requireLeasedRun(d, runId).run.agentId);
  const called = agent && toolsOf(d, agent).find((candidate) => candidate.name === name);
  if (!agent || !called) return { content: `There is no tool "${name}".`, isError: true };
  const id = `${agent.id}:${callId}`;
  const earlier = d.store.toolReply.get(id);
  if (earlier) return earlier.reply;
  try {
    const reply = { content: called.run(d, agent, input), isError: false };
    if (called.writes) d.store.toolReply.put({ id, reply });
    return reply;
  } catch (error) {
    const refusal = error instanceof z.ZodError ? validationError(error) : error;
    if (!(refusal instanceof AppError)) throw error;
    return { content: refusal.message, isError: true };
  }
}
