import { getRouteApi, Link } from "@tanstack/react-router";
import { Bot } from "lucide-react";
import type { Agent } from "../../../core/contracts/agent.ts";
import { plural } from "../../../core/text.ts";
import { EmptyState } from "../../components/empty-state.tsx";
import { Age, FilterInput, FilterSelect, ListAndDetail, listCardClass, PageHeader } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { rowHeights } from "../../components/skeleton.tsx";
import { agentLooks, LookBadge, LookDot } from "../../components/status.tsx";
import { byId, VirtualList } from "../../components/virtual-list.tsx";
import { useAll, usePages } from "../../data/queries.ts";
import { neighbour, useDebounced } from "../../lib/hooks.ts";
import { useListKeys } from "../../lib/shortcuts.ts";
import { spendOf } from "../profiles/words.ts";
import { AgentDetail } from "./agent-detail.tsx";

const route = getRouteApi("/agents/{-$id}");

const statuses = Object.entries(agentLooks).map(([id, { label }]) => ({ id: id as Agent["status"], name: label }));

export default function AgentsPage() {
  const { id } = route.useParams();
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const filter = (change: typeof search) => navigate({ search: { ...search, ...change }, replace: true });
  const status = statuses.find((option) => option.id === search.status)?.id;
  const query = { status, q: useDebounced(search.q, 100), initiativeId: search.initiative, order: "desc" } as const;
  const agents = usePages("GET /agents", { query }, { keepPrevious: true });
  const initiatives = useAll("GET /initiatives").data ?? [];
  const isFiltered = Boolean(status || search.q || search.initiative);
  useListKeys((step) => {
    const next = neighbour(agents.data ?? [], (agent) => agent.id === id, step);
    if (next) void navigate({ params: { id: next.id }, search });
  });

  const list = (
    <>
      <PageHeader title="Agents">
        <FilterInput label="Filter agents" initial={search.q} onChange={(q) => filter({ q })} className="w-44" />
      </PageHeader>
      <div className="flex gap-2 border-b px-4 py-2 *:flex-1">
        <FilterSelect
          label="Status"
          all="Any status"
          value={status}
          options={statuses}
          onChange={(value) => filter({ status: value })}
        />
        <FilterSelect
          label="Initiative"
          all="Any initiative"
          value={search.initiative}
          options={initiatives}
          onChange={(initiative) => filter({ initiative })}
        />
      </div>
      <Loaded
        query={agents}
        what="agents"
        skeleton="agent-card"
        empty={{
          icon: <Bot />,
          title: isFiltered ? "No agents match" : "No agents yet",
          description: !isFiltered && "They appear when an initiative is planned or started.",
        }}
      >
        {(items) => (
          <VirtualList
            label="Agents"
            items={items}
            keyOf={byId}
            rowHeight={rowHeights["agent-card"]}
            reveal={id}
            onEnd={agents.more}
          >
            {(agent) => (
              <AgentCard
                agent={agent}
                initiativeName={initiatives.find((other) => other.id === agent.initiativeId)?.name}
              />
            )}
          </VirtualList>
        )}
      </Loaded>
    </>
  );
  return (
    <ListAndDetail list={list} selected={Boolean(id)} isEmpty={!isFiltered && agents.data?.length === 0}>
      {id ? (
        <AgentDetail key={id} id={id} />
      ) : (
        !!agents.total && (
          <EmptyState
            icon={<Bot />}
            title="Select an agent"
            description="Its transcript streams here. J and K move through the list."
          />
        )
      )}
    </ListAndDetail>
  );
}

function AgentCard({ agent, initiativeName }: { agent: Agent; initiativeName?: string }) {
  const look = agentLooks[agent.status];
  return (
    <Link
      to="/agents/{-$id}"
      params={{ id: agent.id }}
      search
      className={listCardClass}
      style={{ height: rowHeights["agent-card"] }}
    >
      <span className="flex items-center gap-2.5">
        <LookDot look={look} />
        <span className="mr-auto truncate font-medium">{agent.name}</span>
        <LookBadge look={look} />
      </span>
      <span className="truncate pl-4.5 text-xs">
        {agent.taskKey ?? "Planning"} <span className="text-muted-foreground">· {initiativeName}</span>
      </span>
      <span className="flex justify-between pl-4.5 text-xs text-muted-foreground tabular-nums">
        {`${plural(agent.turns, "turn")} · ${spendOf(agent)}`}
        <Age time={agent.updatedAt} />
      </span>
    </Link>
  );
}
