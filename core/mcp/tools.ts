import type { Route } from "../api/operations.ts";

type Tool = {
  route: Route;
  /** Added to the operation's own summary. */
  advice?: string;
  /** Fields to leave out of each item of a list, since they are long and an assistant pays for what it reads. */
  omit?: string[];
};

/** Each tool is one operation of the public API. Keys, secrets, tokens and members are left to people. */
export const mcpTools: Record<string, Tool> = {
  get_status: { route: "GET /status" },
  list_projects: { route: "GET /projects" },
  create_initiative: { route: "POST /initiatives", advice: "Then submit a plan, or start a planner." },
  list_initiatives: { route: "GET /initiatives", omit: ["goal"] },
  get_initiative: { route: "GET /initiatives/{id}" },
  update_initiative: { route: "PATCH /initiatives/{id}", advice: "Raise a budget only when the user has said to." },
  add_page: { route: "POST /initiatives/{id}/pages", advice: "Pages are the brief that planners and agents read." },

  submit_plan: {
    route: "PUT /initiatives/{id}/plan",
    advice:
      "Each task goes to an agent that has seen nothing else, so describe it in full and say how it is checked. Small tasks with declared files and few dependencies run side by side.",
  },
  get_plan: { route: "GET /initiatives/{id}/plan" },
  add_task: { route: "POST /initiatives/{id}/tasks" },
  start_planner: { route: "POST /initiatives/{id}/planners", advice: "Its questions and proposal come to the inbox." },
  get_proposal: { route: "GET /proposals/{id}" },
  accept_proposal: { route: "POST /proposals/{id}/accept" },

  start_initiative: { route: "POST /initiatives/{id}/start", advice: "Agents then spend money, up to the budget." },
  pause_initiative: { route: "POST /initiatives/{id}/pause" },
  list_tasks: { route: "GET /initiatives/{id}/tasks", omit: ["description", "verify"] },
  get_task: { route: "GET /tasks/{id}" },
  explain_task: { route: "GET /tasks/{id}/why" },
  retry_task: { route: "POST /tasks/{id}/retry" },
  cancel_task: { route: "POST /tasks/{id}/cancel" },
  list_agents: { route: "GET /agents" },
  read_transcript: { route: "GET /agents/{id}/transcript" },
  message_agent: { route: "POST /agents/{id}/messages" },

  list_inbox: { route: "GET /messages", advice: 'Give `open: "true"` for what still needs a response.' },
  respond: {
    route: "POST /messages/{id}/response",
    advice:
      "Give one of the item's `options`, or free text where its `freeText` allows. Ask the user what you cannot know.",
  },

  get_diff: { route: "GET /initiatives/{id}/diff" },
  get_file_diff: { route: "GET /initiatives/{id}/diff/file" },
  get_task_diff: { route: "GET /tasks/{id}/diff" },
  get_task_file_diff: { route: "GET /tasks/{id}/diff/file" },
  request_changes: { route: "POST /initiatives/{id}/request-changes" },
  approve_initiative: {
    route: "POST /initiatives/{id}/approve",
    advice: "Land only when the user has said to, and pass the headSha of the diff that was reviewed.",
  },
};
