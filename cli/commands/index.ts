import type { Action, CommandList, Group } from "../command.ts";

/** Each command is the export of the same name in its module. */
function from<Name extends string>(module: () => Promise<Record<Name, Action | Group>>) {
  return (name: Name, summary: string): CommandList[number] => [
    name,
    { summary, load: async () => (await module())[name] },
  ];
}

const login = from(() => import("./login.ts"));
const workspace = from(() => import("./workspace.ts"));
const team = from(() => import("./team.ts"));
const completion = from(async () => ({ completion: (await import("./completion.ts")).completionFor(commands) }));

export const commands: CommandList = [
  from(() => import("./demo.ts"))("demo", "Run a sample plan on a sample repository; needs no key"),
  from(() => import("./run.ts"))("run", "Take a plan or a goal to one tested branch"),
  from(() => import("./serve.ts"))("serve", "Run the whole system on this machine"),
  from(() => import("./runner.ts"))("runner", "Add this machine to a workspace"),
  from(() => import("./containers.ts"))("containers", "Show or change how a hosted workspace uses containers"),
  from(() => import("./doctor.ts"))("doctor", "Check this machine and the server, and say how to mend them"),
  from(() => import("./mcp.ts"))("mcp", "Serve MCP on standard input and output, for your own assistant"),
  login("login", "Sign in to a server, through the browser or with a token"),
  login("logout", "Forget that sign-in"),
  team("whoami", "Show who you are signed in as, and with what rights"),
  workspace("status", "Show the workspace at a glance"),
  workspace("workspace", "Show, change, export or delete the workspace"),
  team("member", "People, their roles and invitations"),
  from(() => import("./token.ts"))("token", "API tokens"),
  from(() => import("./webhook.ts"))("webhook", "Send events to chat or to your own server"),
  team("audit", "Show who changed what"),
  from(() => import("./project.ts"))("project", "Repositories, their commands and their secrets"),
  from(() => import("./github.ts"))("github", "The GitHub App, its repositories and pull requests"),
  from(() => import("./account.ts"))("account", "Model API keys"),
  from(() => import("./profile.ts"))("profile", "How agents run: harness, models, tools and limits"),
  from(() => import("./harness.ts"))("harness", "Agents that are installed on demand"),
  from(() => import("./initiative.ts"))("initiative", "Goals, each with a plan and a branch"),
  from(() => import("./plan.ts"))("plan", "Check, import, export and draft plans"),
  from(() => import("./proposal.ts"))("proposal", "Plans and changes that wait for a person"),
  from(() => import("./page.ts"))("page", "An initiative's brief"),
  from(() => import("./phase.ts"))("phase", "Groups of tasks"),
  from(() => import("./task.ts"))("task", "Tasks, their output and their results"),
  from(() => import("./dispatch.ts"))("dispatch", "Queue and start tasks by hand"),
  from(() => import("./agent.ts"))("agent", "Agents and their transcripts"),
  from(() => import("./message.ts"))("message", "The inbox"),
  from(() => import("./preview.ts"))("preview", "Run the app from a branch or a task's result, and open it"),
  from(() => import("./comment.ts"))("comment", "Review comments on lines of a diff"),
  completion("completion", "Print completions for bash, zsh or fish"),
];
