/** A plan as GitHub shows it: a checklist and a Mermaid graph. */
import { isUnderWay, needsPerson, type TaskStatus, taskStatusTable } from "../task-statuses.ts";
import { byteLength, head, plural } from "../text.ts";
import { literal } from "./markdown.ts";

type ViewedTask = {
  key: string;
  name: string;
  dependsOn: string[];
  status?: TaskStatus;
  commitSha?: string | null;
};
export type ViewedPhase = { key: string; name: string; dependsOn: string[]; tasks: ViewedTask[] };

/** The checklist also goes in a check run's summary, which GitHub limits to 65,535 bytes. */
const MAX_CHECKLIST_BYTES = 25_000;
/** Beyond these a graph cannot be read, and Mermaid refuses 500 edges. */
const MAX_NODES = 60;
const MAX_EDGES = 300;

function statusNote(status: TaskStatus): string | undefined {
  const { stage } = taskStatusTable[status];
  if (stage === "waiting" || status === "completed") return undefined;
  return stage === "stuck" ? `**${status}**` : status.replace("pending_", "awaits ").replaceAll("_", " ");
}

function checklistLine({ name, status, commitSha }: ViewedTask): string {
  const note = commitSha ?? (status && statusNote(status));
  return `- [${status === "completed" ? "x" : " "}] ${literal(name)}${note ? ` (${note})` : ""}`;
}

/** `taskCount` is the whole plan's, of which `phases` may hold only the start. */
export function checklist(phases: readonly ViewedPhase[], taskCount: number): string {
  let text = "";
  let listed = 0;
  for (const phase of phases) {
    for (const [index, task] of phase.tasks.entries()) {
      if (byteLength(text) > MAX_CHECKLIST_BYTES) break;
      if (index === 0 && phases.length > 1) text += `\n**${literal(phase.name)}**\n\n`;
      text += `${checklistLine(task)}\n`;
      listed++;
    }
  }
  return `${text}${listed < taskCount ? `\nAnd ${plural(taskCount - listed, "more task")}.` : ""}`.trim();
}

/** A node's label, without any character that means something to Mermaid or Markdown. */
const label = (name: string) => `"${head(name.replace(/[^\p{L}\p{N}\p{M}.,'()/+=?_-]+/gu, " ").trim(), 50) || "…"}"`;

const styleOf = (status: TaskStatus) =>
  status === "completed" ? "done" : needsPerson(status) ? "stuck" : isUnderWay({ status }) && "busy";
const STYLE_DEFINITIONS = [
  "classDef done stroke:#2da44e,stroke-width:3px",
  "classDef busy stroke:#0969da,stroke-width:3px",
  "classDef stuck stroke:#cf222e,stroke-width:3px",
];

function edgesOf(nodes: readonly { key: string; dependsOn: string[] }[], prefix: string): string[] {
  const positions = new Map(nodes.map(({ key }, index) => [key, index]));
  return nodes.flatMap(({ dependsOn }, index) =>
    dependsOn.filter((key) => positions.has(key)).map((key) => `${prefix}${positions.get(key)} --> ${prefix}${index}`),
  );
}

function taskGraph(phases: readonly ViewedPhase[]): string[] | undefined {
  const tasks = phases.flatMap((phase) => phase.tasks);
  const edges = [...edgesOf(tasks, "t"), ...edgesOf(phases, "p")];
  if (tasks.length > MAX_NODES || edges.length > MAX_EDGES) return undefined;
  const node = (task: ViewedTask) => {
    const style = task.status && styleOf(task.status);
    return `t${tasks.indexOf(task)}[${label(task.name)}]${style ? `:::${style}` : ""}`;
  };
  const nodes =
    phases.length === 1
      ? tasks.map(node)
      : phases.flatMap((phase, index) => [`subgraph p${index}[${label(phase.name)}]`, ...phase.tasks.map(node), "end"]);
  return [...nodes, ...edges, ...STYLE_DEFINITIONS];
}

function phaseGraph(phases: readonly ViewedPhase[]): string[] | undefined {
  const edges = edgesOf(phases, "p");
  if (phases.length > MAX_NODES || edges.length > MAX_EDGES) return undefined;
  return [...phases.map((phase, index) => `p${index}[${label(phase.name)}]`), ...edges];
}

/** Draws the tasks, or only the phases if there are too many tasks. Returns "" if there are too many of both. */
export function mermaidGraph(phases: readonly ViewedPhase[]): string {
  const lines = phases.length > 0 && (taskGraph(phases) ?? phaseGraph(phases));
  return lines ? `\`\`\`mermaid\nflowchart LR\n${lines.map((line) => `  ${line}\n`).join("")}\`\`\`` : "";
}
