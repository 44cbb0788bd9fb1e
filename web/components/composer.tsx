import { type Ref, useState } from "react";
import { errorText } from "../data/api.ts";
import { useIsReadOnly } from "../lib/read-only.ts";
import { isSendKey, shortcuts } from "../lib/shortcuts.ts";
import { useUnsentText } from "../lib/storage.ts";
import { Button } from "./button.tsx";
import { KeyboardShortcutHint } from "./shortcut-hint.tsx";

type Props = {
  /** Unsent text is stored in the browser under this name. Pass the same value as the component's `key`. */
  name: string;
  label: string;
  placeholder?: string;
  sendLabel?: string;
  onSend(text: string): Promise<unknown>;
  ref?: Ref<HTMLTextAreaElement>;
  onCancel?(): void;
};

/** A box for writing a message. The text is cleared only once the server has accepted it. */
export function Composer({ name, label, placeholder = label, sendLabel = "Send", onSend, ref, onCancel }: Props) {
  const [text, setText] = useUnsentText(name);
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  if (useIsReadOnly()) return <p className="text-xs text-muted-foreground">You can only read this workspace.</p>;
  async function submit() {
    if (busy || !text.trim()) return;
    setBusy(true);
    setError(undefined);
    await onSend(text).then(
      () => setText(""),
      (failure) => setError(errorText(failure)),
    );
    setBusy(false);
  }
  return (
    <div className="rounded-lg border border-border-strong bg-background has-[textarea:focus]:border-link">
      <textarea
        ref={ref}
        aria-label={label}
        placeholder={placeholder}
        value={text}
        readOnly={busy}
        onChange={(event) => setText(event.target.value)}
        onKeyDown={(event) => {
          if (isSendKey(event)) void submit();
          if (event.key === "Escape") event.currentTarget.blur();
        }}
        className="block field-sizing-content max-h-48 min-h-10 w-full resize-none px-3 pt-2.5 outline-none max-md:text-lg"
      />
      <div className="flex items-center gap-2 p-2 pl-3">
        <p role="alert" className="mr-auto min-w-0 text-xs wrap-anywhere text-status-error-fg">
          {error}
        </p>
        <span className="flex max-md:hidden">
          <KeyboardShortcutHint mode="inline" keys={shortcuts.send.keys} />
        </span>
        {onCancel && (
          <Button variant="ghost" onClick={onCancel}>
            Cancel
          </Button>
        )}
        <Button variant="primary" busy={busy} disabled={!text.trim()} onClick={submit}>
          {sendLabel}
        </Button>
      </div>
    </div>
  );
}
