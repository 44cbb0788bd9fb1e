import { Link } from "@tanstack/react-router";
import { Play, Square } from "lucide-react";
import { useRef } from "react";
import { toast } from "sonner";
import type { Agent } from "../../../core/contracts/agent.ts";
import { Button, buttonClass } from "../../components/button.tsx";
import { Composer } from "../../components/composer.tsx";
import { Notice } from "../../components/layout.tsx";
import { BackLink, InitiativeLink } from "../../components/links.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { agentLooks, LookBadge } from "../../components/status.tsx";
import { send, useAction, useApi } from "../../data/queries.ts";
import { useShortcut } from "../../lib/shortcuts.ts";
import { Panels } from "../../shell/panels.tsx";
import { Transcript } from "../../transcript/transcript.tsx";
import { UnmeteredNotice } from "../profiles/choice.tsx";
import { harnessNames, spendOf } from "../profiles/words.ts";

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });

const prompts: Record<Agent["status"], string> = {
  running: "It reads your message at its next turn",
  waiting_for_input: "Your message answers it",
  completed: "Say what more it should do",
  stopped: "Resume it with a message",
  crashed: "Resume it with a message",
};

export function AgentDetail({ id }: { id: string }) {
  const input = useRef<HTMLTextAreaElement>(null);
  const [item] = useApi("GET /messages", { query: { agentId: id, open: true } }).data?.items ?? [];
  useShortcut("reply", () => input.current?.focus());

  async function say({ name, status }: Agent, text: string) {
    if (status === "running") await send("POST /agents/{id}/messages", { id, body: { text } });
    else await send("POST /agents/{id}/resume", { id, body: { prompt: text } });
    toast(`Sent to ${name}`);
  }
  return (
    <Loaded query={useApi("GET /agents/{id}", { id })} what="the agent">
      {(agent) => (
        <>
          <AgentHeader agent={agent} />
          <UnmeteredNotice metered={agent.metered} bar />
          <Transcript name={id} route="GET /agents/{id}/transcript" id={id} />
          <div data-under-toasts className="mx-auto grid w-full max-w-4xl grid-cols-1 gap-2 p-3 pt-1 md:px-4">
            {item && (
              <Notice
                tone={item.type === "error" ? "error" : "warning"}
                action={
                  <Link to="/inbox/{-$id}" params={{ id: item.id }} className={buttonClass()}>
                    Open in Inbox
                  </Link>
                }
              >
                <span className="line-clamp-2">{item.title}</span>
              </Notice>
            )}
            <Composer
              ref={input}
              name={id}
              label={`Message ${agent.name}`}
              placeholder={prompts[agent.status]}
              onSend={(text) => say(agent, text)}
            />
          </div>
        </>
      )}
    </Loaded>
  );
}

function AgentHeader({ agent }: { agent: Agent }) {
  const { id, status, usage, initiativeId, taskId } = agent;
  const stop = useAction("POST /agents/{id}/stop");
  const resume = useAction("POST /agents/{id}/resume");
  const tokensIn = usage.inputTokens + usage.cacheReadTokens + usage.cacheWriteTokens;
  return (
    <>
      <header className="flex min-h-12 shrink-0 flex-wrap items-center gap-2 border-b px-4 py-1">
        <BackLink to="/agents/{-$id}" />
        <h2 className="truncate text-base font-semibold max-sm:mr-auto">{agent.name}</h2>
        <span className="mr-auto flex max-sm:hidden">
          <LookBadge look={agentLooks[status]} />
        </span>
        <Panels at="agentHeader" props={{ agent }} />
        {(status === "running" || status === "waiting_for_input") && (
          <Button writes icon={<Square />} {...stop.button({ id })}>
            Stop
          </Button>
        )}
        {(status === "stopped" || status === "crashed") && (
          <Button writes variant="primary" icon={<Play />} {...resume.button({ id })}>
            Resume
          </Button>
        )}
      </header>
      <div className="flex min-h-[45px] shrink-0 flex-wrap items-center justify-between gap-x-4 border-b px-4 py-1.5 text-xs text-muted-foreground">
        <p className="min-w-0 truncate leading-6">
          <InitiativeLink id={initiativeId} />
          {" / "}
          {taskId ? (
            <InitiativeLink id={initiativeId} tab="execution" search={{ task: taskId }}>
              {agent.taskKey}
            </InitiativeLink>
          ) : (
            "Planning"
          )}
        </p>
        <p className="tabular-nums">
          {`${harnessNames[agent.harness]} · ${agent.model} · ${compact.format(tokensIn)} in · ${compact.format(usage.outputTokens)} out · `}
          <span className="font-medium text-foreground">{spendOf(agent)}</span>
        </p>
      </div>
    </>
  );
}
