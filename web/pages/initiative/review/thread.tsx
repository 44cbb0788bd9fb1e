import clsx from "clsx";
import { useState } from "react";
import type { Thread } from "../../../../core/contracts/review.ts";
import { Tag } from "../../../components/badge.tsx";
import { Button } from "../../../components/button.tsx";
import { Composer } from "../../../components/composer.tsx";
import { Age } from "../../../components/layout.tsx";
import { Markdown } from "../../../components/markdown.tsx";
import { KeyboardShortcutHint } from "../../../components/shortcut-hint.tsx";
import { send } from "../../../data/queries.ts";
import { shortcuts } from "../../../lib/shortcuts.ts";

export const focusOnMount = (input: HTMLElement | null) => input?.focus();

type Props = {
  thread: Thread;
  /** Its line is no longer in the diff, so it shows the lines that it was written on. */
  outdated: boolean;
  /** True for the outlined thread, which the R key resolves. */
  current: boolean;
  onFocus(): void;
  onToggle(): void;
};

export function ThreadCard({ thread, outdated, current, onFocus, onToggle }: Props) {
  const { id, line, resolved, sent, comments, context } = thread;
  const [replying, setReplying] = useState(false);
  const reply = (body: string) =>
    send("POST /threads/{id}/comments", { id, body: { body } }).then(() => setReplying(false));
  return (
    <article
      aria-label={`Thread on line ${line}`}
      onFocus={onFocus}
      onPointerDown={onFocus}
      className={clsx("card max-w-2xl divide-y overflow-hidden", current && "border-link")}
    >
      <div className="flex items-center gap-2 py-1 pr-1 pl-3 text-xs text-muted-foreground">
        <span className="shrink-0">{context ? `Line ${line}` : "This file"}</span>
        {outdated && context && <Tag variant="secondary">Outdated</Tag>}
        <Tag variant={resolved ? "success" : sent ? "active" : "warning"}>
          {resolved ? "Resolved" : sent ? "Sent to an agent" : "Not sent yet"}
        </Tag>
        <span className="min-w-0 flex-1 truncate">{resolved && comments[0]?.body}</span>
        {!resolved && (
          <Button writes variant="ghost" onClick={() => setReplying(true)}>
            Reply
          </Button>
        )}
        <KeyboardShortcutHint {...shortcuts.resolve}>
          <Button writes variant="ghost" onClick={onToggle}>
            {resolved ? "Reopen" : "Resolve"}
          </Button>
        </KeyboardShortcutHint>
      </div>
      {!resolved && outdated && context && <pre className="code bg-subtle px-3 py-2">{context}</pre>}
      {!resolved &&
        comments.map((comment) => (
          <div key={comment.id} className="flex items-baseline gap-3 px-3 py-2 text-xs text-muted-foreground">
            <Markdown text={comment.body} className="flex-1 text-sm text-foreground" />
            <Age time={comment.createdAt} />
          </div>
        ))}
      {replying && (
        <div className="p-2">
          <Composer
            ref={focusOnMount}
            name={id}
            label="Reply"
            sendLabel="Add reply"
            onSend={reply}
            onCancel={() => setReplying(false)}
          />
        </div>
      )}
    </article>
  );
}
