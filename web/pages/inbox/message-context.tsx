import { Link } from "@tanstack/react-router";
import type { Message } from "../../../core/contracts/inbox.ts";
import { buttonClass } from "../../components/button.tsx";
import { Section } from "../../components/layout.tsx";
import { AgentLink, InitiativeLink } from "../../components/links.tsx";
import { Markdown } from "../../components/markdown.tsx";
import { Spend } from "../../components/spend.tsx";
import { LookBadge, taskLooks } from "../../components/status.tsx";
import { useApi } from "../../data/queries.ts";
import { DiffStat } from "../../diff/line-text.tsx";
import { Transcript } from "../../transcript/transcript.tsx";
import { describeChange } from "../initiative/plan/changes.ts";

const MAX_LISTED = 12;

type MessageContextProps = { message: Message };

/** What a person would otherwise have to go and look up before answering. */
export function MessageContext({ message: { topic, initiativeId, taskId, agentId, proposalId } }: MessageContextProps) {
  return (
    <>
      {topic === "budget" && <Budget id={initiativeId} />}
      {topic === "account" && <SettingsLink page="accounts" />}
      {topic === "project" && <SettingsLink page="projects" />}
      {topic === "runner" && <SettingsLink page="runners" />}
      {proposalId && <ProposedChanges id={proposalId} />}
      {(topic === "approval" || topic === "review") && <ChangedFiles initiativeId={initiativeId} taskId={taskId} />}
      {taskId && <TaskCard id={taskId} />}
      {agentId && !proposalId && (
        <Section title="What the agent did last" action={<AgentLink id={agentId} className="link font-mono text-xs" />}>
          <div className="card flex h-80 flex-col overflow-hidden">
            <Transcript name={`inbox:${agentId}`} route="GET /agents/{id}/transcript" id={agentId} />
          </div>
        </Section>
      )}
    </>
  );
}

const SettingsLink = ({ page }: { page: string }) => (
  <Link to="/settings/{-$page}" params={{ page }} className="link justify-self-start">
    Open the settings for {page}
  </Link>
);

const More = ({ total }: { total: number }) =>
  total > MAX_LISTED && <li className="px-3 py-1.5 text-muted-foreground">and {total - MAX_LISTED} more</li>;

function Budget({ id }: { id: string }) {
  const initiative = useApi("GET /initiatives/{id}", { id }).data;
  if (!initiative) return null;
  return (
    <Section title={`Spent on ${initiative.finishedTaskCount} of ${initiative.taskCount} tasks`}>
      <Spend
        spentUsd={initiative.spentUsd}
        estimatedUsd={initiative.estimatedUsd}
        budgetUsd={initiative.budgetUsd}
        className="card p-3"
      />
    </Section>
  );
}

function TaskCard({ id }: { id: string }) {
  const task = useApi("GET /tasks/{id}", { id }).data;
  if (!task) return null;
  return (
    <Section title="Task">
      <div className="card grid grid-cols-1 gap-2 p-3">
        <p className="flex items-center justify-between gap-2 font-medium">
          <InitiativeLink id={task.initiativeId} tab="execution" search={{ task: id }}>
            {task.name}
          </InitiativeLink>
          <LookBadge look={taskLooks[task.status]} />
        </p>
        {task.description && <Markdown text={task.description} className="text-sm text-muted-foreground" />}
      </div>
    </Section>
  );
}

function ProposedChanges({ id }: { id: string }) {
  const proposal = useApi("GET /proposals/{id}", { id }).data;
  if (!proposal) return null;
  const link = (
    <InitiativeLink id={proposal.initiativeId} tab="plan" search={{ proposal: id }} className={buttonClass()}>
      Review the proposal
    </InitiativeLink>
  );
  return (
    <Section title="Proposed changes" action={link}>
      <ul className="card divide-y">
        {proposal.changes.slice(0, MAX_LISTED).map((change) => {
          const { verb, name } = describeChange(change);
          return (
            <li key={change.entity + change.key} className="truncate px-3 py-1.5">
              <span className="text-muted-foreground">
                {verb} {change.entity}
              </span>{" "}
              {name}
            </li>
          );
        })}
        <More total={proposal.changes.length} />
      </ul>
    </Section>
  );
}

function ChangedFiles({ initiativeId, taskId }: { initiativeId: string; taskId: string | null }) {
  const files = useApi(taskId ? "GET /tasks/{id}/diff" : "GET /initiatives/{id}/diff", { id: taskId ?? initiativeId })
    .data?.files;
  if (!files?.length) return null;
  const of = taskId ?? undefined;
  return (
    <Section
      title="Changed files"
      action={
        <InitiativeLink id={initiativeId} tab="review" search={{ of }} className={buttonClass()}>
          Review the diff
        </InitiativeLink>
      }
    >
      <ul className="card divide-y">
        {files.slice(0, MAX_LISTED).map((file) => (
          <li key={file.path}>
            <InitiativeLink
              id={initiativeId}
              tab="review"
              search={{ of, file: file.path }}
              className="flex items-center justify-between gap-3 px-3 py-1.5 hover:bg-subtle"
            >
              <span className="truncate font-mono text-xs">{file.path}</span>
              <DiffStat {...file} />
            </InitiativeLink>
          </li>
        ))}
        <More total={files.length} />
      </ul>
    </Section>
  );
}
