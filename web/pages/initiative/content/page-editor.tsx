import { type ReactNode, useEffect, useMemo, useState } from "react";
import { toast } from "sonner";
import type { Page } from "../../../../core/contracts/planning.ts";
import { Button } from "../../../components/button.tsx";
import { Notice, Toolbar } from "../../../components/layout.tsx";
import { SaveIndicator } from "../../../components/save-indicator.tsx";
import { Segmented } from "../../../components/segmented.tsx";
import { TextDiff } from "../../../diff/text-diff.tsx";
import { useIsReadOnly } from "../../../lib/read-only.ts";
import { useStore } from "../../../lib/store.ts";
import { asText } from "../plan/changes.ts";
import { type PageSession, type SessionState, sessionOf } from "./page-session.ts";
import { FormatButtons, fitsRichText, RichText, useRichText } from "./rich-text.tsx";

const modes = [
  { value: "rich", label: "Rich text" },
  { value: "markdown", label: "Markdown" },
] as const;

type BodyProps = { session: PageSession; state: SessionState; controls: ReactNode };

export default function PageEditor({ page, menu }: { page: Page; menu: ReactNode }) {
  const session = sessionOf(page);
  const state = useStore(session.state);
  const [wanted, setWanted] = useState<"rich" | "markdown">("rich");
  useEffect(() => session.receive(page), [session, page]);
  // What is typed in the rich editor fits it, so only text from elsewhere is checked.
  const isRich = useMemo(() => wanted === "rich" && fitsRichText(state.text.content), [wanted, state.revision]);
  useEffect(() => {
    if (!isRich) setWanted("markdown");
  }, [isRich]);
  function switchTo(mode: typeof wanted) {
    if (mode === "markdown" || fitsRichText(state.text.content)) setWanted(mode);
    else toast("This page has HTML, images or more text than rich text can keep, so it stays as Markdown.");
  }
  const controls = (
    <div className="flex flex-1 items-center justify-end gap-2">
      <SaveIndicator persistent status={state.status} onRetry={() => session.save()} />
      <Segmented label="Editor" value={isRich ? "rich" : "markdown"} options={modes} onChange={switchTo} />
      {menu}
    </div>
  );
  const Body = isRich ? RichBody : MarkdownBody;
  return <Body session={session} state={state} controls={controls} />;
}

function RichBody(props: BodyProps) {
  const { session, state } = props;
  const editor = useRichText(state.text.content, state.revision, (content) => session.edit({ content }));
  return (
    <Sheet {...props} formats={<FormatButtons editor={editor} />} onTitleDone={() => editor.commands.focus()}>
      <RichText editor={editor} />
    </Sheet>
  );
}

const MarkdownBody = (props: BodyProps) => (
  <Sheet {...props}>
    <textarea
      aria-label="Page text"
      readOnly={useIsReadOnly()}
      value={props.state.text.content}
      onChange={(event) => props.session.edit({ content: event.target.value })}
      className="code field-sizing-content min-h-[50dvh] resize-none text-sm outline-none"
    />
  </Sheet>
);

type SheetProps = BodyProps & { formats?: ReactNode; onTitleDone?(): void; children: ReactNode };

function Sheet({ session, state: { text, error, conflict }, controls, formats, onTitleDone, children }: SheetProps) {
  const choices = (
    <>
      <Button onClick={() => session.resolve("theirs")}>Keep theirs</Button>
      <Button onClick={() => session.resolve("mine")}>Keep mine</Button>
      <Button variant="primary" onClick={() => session.resolve("both")}>
        Keep both
      </Button>
    </>
  );
  return (
    <>
      <Toolbar>
        {formats}
        {controls}
      </Toolbar>
      {error && (
        <Notice
          bar
          tone="error"
        >{`${error} ${session.isAtRisk ? "Keep this tab open until it is saved." : "Your edit is kept in this browser until it is saved."}`}</Notice>
      )}
      {conflict && (
        <Notice bar tone="warning" action={choices}>
          Someone else changed the same lines. Theirs are in red below, and yours in green.
        </Notice>
      )}
      <div className="min-h-0 flex-1 overflow-y-auto">
        <div className="mx-auto grid max-w-3xl grid-cols-1 gap-4 px-4 py-6 md:px-10 md:py-10">
          {conflict && <TextDiff before={asText(conflict)} after={asText(text)} />}
          <input
            aria-label="Page title"
            readOnly={useIsReadOnly()}
            placeholder="Untitled"
            maxLength={500}
            value={text.title}
            onChange={(event) => session.edit({ title: event.target.value })}
            onKeyDown={(event) => {
              if (event.key !== "Enter") return;
              event.preventDefault();
              onTitleDone?.();
            }}
            className="text-xl font-semibold outline-none"
          />
          {children}
        </div>
      </div>
    </>
  );
}
