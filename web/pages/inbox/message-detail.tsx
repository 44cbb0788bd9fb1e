import { useMutation } from "@tanstack/react-query";
import { useEffect, useRef } from "react";
import { toast } from "sonner";
import type { Message } from "../../../core/contracts/inbox.ts";
import { Button } from "../../components/button.tsx";
import { Composer } from "../../components/composer.tsx";
import { Age, Section } from "../../components/layout.tsx";
import { BackLink, InitiativeLink } from "../../components/links.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Markdown } from "../../components/markdown.tsx";
import { LookBadge } from "../../components/status.tsx";
import { api } from "../../data/api.ts";
import { send, toastFailure, useApi } from "../../data/queries.ts";
import { useIsReadOnly } from "../../lib/read-only.ts";
import { useShortcut } from "../../lib/shortcuts.ts";
import { Log } from "../../transcript/terminal-text.tsx";
import { MessageContext } from "./message-context.tsx";
import { messageLook, optionLabel } from "./topics.ts";

export function MessageDetail({ id, onAnswered }: { id: string; onAnswered(): void }) {
  const query = useApi("GET /messages/{id}", { id });
  const isUnread = query.data?.status === "pending";
  const mayWrite = !useIsReadOnly();
  useEffect(() => {
    // A failure is ignored, since the item then merely stays marked as unread.
    if (isUnread && mayWrite) api.call("POST /messages/{id}/read", { id }).catch(() => {});
  }, [id, isUnread, mayWrite]);
  return (
    <Loaded query={query} what="the item">
      {(message) => (
        <>
          <header className="flex h-12 shrink-0 items-center gap-2 border-b px-4 text-xs text-muted-foreground">
            <BackLink to="/inbox/{-$id}" />
            <LookBadge look={messageLook(message)} />
            <span className="mr-auto truncate">
              <InitiativeLink id={message.initiativeId} />
            </span>
            <Age time={message.createdAt} />
          </header>
          <div className="min-h-0 flex-1 overflow-y-auto">
            <div className="mx-auto grid max-w-3xl grid-cols-1 gap-6 p-4 md:p-8">
              <Statement message={message} />
              {message.status === "responded" ? (
                <Section title="Response">
                  <p className="card px-3 py-2 whitespace-pre-wrap wrap-anywhere">
                    {message.response ?? "It was settled some other way."}
                  </p>
                </Section>
              ) : (
                <Answer message={message} onAnswered={onAnswered} />
              )}
              <MessageContext message={message} />
            </div>
          </div>
        </>
      )}
    </Loaded>
  );
}

function Statement({ message: { title, body, type } }: { message: Message }) {
  // A question's title repeats its first line.
  const [first = "", ...others] = body.trim().split("\n");
  const rest = type === "question" && title.endsWith(first) ? others.join("\n").trim() : body;
  const isLog = type === "error" && body.trim().includes("\n");
  return (
    <div className="grid grid-cols-1 gap-3">
      <h2 className="text-lg font-semibold wrap-anywhere">{title}</h2>
      {rest && (isLog ? <Log label="Details" text={body} /> : <Markdown text={rest} />)}
    </div>
  );
}

function Answer({ message, onAnswered }: { message: Message; onAnswered(): void }) {
  const { id, options, freeText, topic } = message;
  const input = useRef<HTMLTextAreaElement>(null);
  const isReadOnly = useIsReadOnly();
  useShortcut("reply", () => input.current?.focus());
  async function respond(response: string) {
    await send("POST /messages/{id}/response", { id, body: { response } });
    toast("Response sent");
    onAnswered();
  }
  const choice = useMutation({ mutationFn: respond, onError: (error) => toastFailure(error) });
  if (options.length === 0 && !freeText)
    return <p className="text-muted-foreground">This closes by itself once its cause is mended.</p>;
  return (
    <div className="grid grid-cols-1 gap-3">
      <div
        className={
          topic === "question" ? "grid gap-2 empty:hidden" : "flex flex-wrap gap-2 empty:hidden max-md:flex-col"
        }
      >
        {[...new Set(options)].map((option, index) =>
          topic === "question" ? (
            <button
              key={option}
              type="button"
              disabled={choice.isPending || isReadOnly}
              onClick={() => choice.mutate(option)}
              className="rounded-lg border border-border-strong px-3 py-2.5 text-left font-medium wrap-anywhere hover:border-link hover:bg-subtle disabled:opacity-50"
            >
              {option}
            </button>
          ) : (
            <Button
              writes
              key={option}
              variant={index === 0 ? "primary" : "outline"}
              disabled={choice.isPending}
              onClick={() => choice.mutate(option)}
              className="max-md:h-11"
            >
              {optionLabel(message, option)}
            </Button>
          ),
        )}
      </div>
      {freeText && (
        <Composer
          ref={input}
          name={id}
          label="Your response"
          placeholder={topic === "question" ? "Write an answer" : `Or reply in words. ${freeText}`}
          onSend={respond}
        />
      )}
    </div>
  );
}
