import { getRouteApi, Link } from "@tanstack/react-router";
import clsx from "clsx";
import { Inbox, X } from "lucide-react";
import type { Message } from "../../../core/contracts/inbox.ts";
import { plural } from "../../../core/text.ts";
import { IconButton } from "../../components/button.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { Age, ListAndDetail, listCardClass, PageHeader } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Segmented } from "../../components/segmented.tsx";
import { rowHeights } from "../../components/skeleton.tsx";
import { LookDot } from "../../components/status.tsx";
import { byId, VirtualList } from "../../components/virtual-list.tsx";
import { useAll, usePages } from "../../data/queries.ts";
import { neighbour, useIsPhone } from "../../lib/hooks.ts";
import { useListKeys } from "../../lib/shortcuts.ts";
import { MessageDetail } from "./message-detail.tsx";
import { messageLook } from "./topics.ts";

const route = getRouteApi("/inbox/{-$id}");

const shows = [
  { value: "open", label: "Open" },
  { value: "done", label: "Done" },
] as const;

export default function InboxPage() {
  const { id } = route.useParams();
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const isPhone = useIsPhone();
  const open = search.show !== "done";
  const order = open ? undefined : ({ orderBy: "createdAt", order: "desc" } as const);
  const messages = usePages("GET /messages", { query: { open, initiativeId: search.initiative, ...order } });
  const initiatives = useAll("GET /initiatives").data;
  const nameOf = (initiativeId?: string) => initiatives?.find((initiative) => initiative.id === initiativeId)?.name;
  const select = (message?: Message) => navigate({ params: { id: message?.id }, search });
  useListKeys((step) => select(neighbour(messages.data ?? [], (message) => message.id === id, step)));

  const list = (
    <>
      <PageHeader title="Inbox">
        <Segmented
          label="Show"
          value={open ? "open" : "done"}
          options={shows}
          onChange={(show) => navigate({ params: { id: undefined }, search: { ...search, show } })}
        />
      </PageHeader>
      {search.initiative && (
        <div className="flex items-center justify-between border-b py-1 pr-3 pl-4 text-xs">
          <span className="truncate">Only {nameOf(search.initiative)}</span>
          <IconButton label="Show every initiative" onClick={() => navigate({ search: { show: search.show } })}>
            <X />
          </IconButton>
        </div>
      )}
      <Loaded
        query={messages}
        what="the inbox"
        skeleton="conversation-card"
        count={6}
        empty={{
          icon: <Inbox />,
          title: open ? "Nothing needs you" : "Nothing answered yet",
          description: open && "Questions, approvals and failures arrive here.",
        }}
      >
        {(items) => (
          <VirtualList
            label="Inbox items"
            items={items}
            keyOf={byId}
            rowHeight={rowHeights["conversation-card"]}
            reveal={id}
            onEnd={messages.more}
          >
            {(message) => <MessageCard message={message} initiativeName={nameOf(message.initiativeId)} />}
          </VirtualList>
        )}
      </Loaded>
    </>
  );
  // Opens the next item, except on a phone, where its buttons would appear under the finger that has just tapped.
  const moveOn = () => select(isPhone ? undefined : messages.data?.find((message) => message.id !== id));
  return (
    <ListAndDetail list={list} selected={Boolean(id)} isEmpty={messages.data?.length === 0}>
      {id ? (
        <MessageDetail key={id} id={id} onAnswered={moveOn} />
      ) : (
        !!messages.total && (
          <EmptyState
            icon={<Inbox />}
            title="Select an item"
            description={open && "What holds up the most work is first. J and K move through the list."}
          />
        )
      )}
    </ListAndDetail>
  );
}

function MessageCard({ message, initiativeName }: { message: Message; initiativeName?: string }) {
  const look = messageLook(message);
  const { status, waitingTasks } = message;
  return (
    <Link
      to="/inbox/{-$id}"
      params={{ id: message.id }}
      search
      className={listCardClass}
      style={{ height: rowHeights["conversation-card"] }}
    >
      <span className="flex items-center gap-2.5 text-xs text-muted-foreground">
        <LookDot look={look} />
        <span className="mr-auto">{look.label}</span>
        <Age time={message.createdAt} />
      </span>
      <span className={clsx("truncate pl-4.5", status === "pending" && "font-semibold")}>{message.title}</span>
      <span className="flex justify-between gap-2 pl-4.5 text-xs text-muted-foreground">
        <span className="truncate">{initiativeName}</span>
        {status !== "responded" && waitingTasks > 0 && (
          <span className="shrink-0">Holds {plural(waitingTasks, "task")}</span>
        )}
      </span>
    </Link>
  );
}
