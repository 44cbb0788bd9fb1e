import type { ReactNode } from "react";
import { Tooltip } from "./tooltip.tsx";

const isMac = /Mac|iPhone|iPad/.test(navigator.userAgent);

const symbols: Record<string, string> = {
  Cmd: isMac ? "⌘" : "Ctrl",
  Ctrl: isMac ? "⌃" : "Ctrl",
  Alt: isMac ? "⌥" : "Alt",
  Shift: "⇧",
  Enter: "↵",
  Backspace: "⌫",
  Tab: "⇥",
  ArrowUp: "↑",
  ArrowDown: "↓",
  ArrowLeft: "←",
  ArrowRight: "→",
};
const spoken: Record<string, string> = { "⌘": "Command", "⌃": "Control", "⌥": "Option", "⇧": "Shift", "↵": "Enter" };

type Props = { keys: string; label?: string; mode?: "tooltip" | "inline"; children?: ReactNode };

export function KeyboardShortcutHint({ keys, label, mode = "tooltip", children }: Props) {
  const hint = (
    <>
      {label}
      <span className="inline-flex gap-0.5">
        {keys.split(/[+ ]/).map((key) => (
          <Key key={key} symbol={symbols[key] ?? key} />
        ))}
      </span>
    </>
  );
  return mode === "inline" ? hint : <Tooltip content={hint}>{children}</Tooltip>;
}

function Key({ symbol }: { symbol: string }) {
  const name = spoken[symbol];
  return (
    <kbd
      {...(name && { role: "img", "aria-label": name })}
      className="inline-flex h-5 min-w-5 items-center justify-center rounded-sm border bg-muted px-1.5 font-mono text-2xs leading-none font-normal text-muted-foreground"
    >
      {symbol}
    </kbd>
  );
}
