import clsx from "clsx";
import { Search } from "lucide-react";
import { type ReactNode, useRef } from "react";
import { useTitle } from "../lib/hooks.ts";
import { useShortcut } from "../lib/shortcuts.ts";
import { formatAge, formatDateTime, useNow } from "../lib/time.ts";
import { byName, Options } from "./form.tsx";
import { type Tone, toneFills } from "./status-dot.tsx";

export function PageHeader({ title, children }: { title: string; children?: ReactNode }) {
  useTitle(title);
  return (
    <header className="flex h-12 shrink-0 items-center gap-2 border-b px-4">
      <h1 className="mr-auto text-base font-semibold">{title}</h1>
      {children}
    </header>
  );
}

export const Toolbar = ({ children }: { children: ReactNode }) => (
  <div className="flex min-h-11 shrink-0 flex-wrap items-center gap-2 border-b px-4 py-1.5">{children}</div>
);

type ListAndDetailProps = { list: ReactNode; selected: boolean; isEmpty: boolean; children: ReactNode };

/** A list beside its selected item. A phone shows one or the other. */
export function ListAndDetail({ list, selected, isEmpty, children }: ListAndDetailProps) {
  const alone = isEmpty && !selected;
  return (
    <div className="flex min-h-0 flex-1">
      <div
        className={clsx(
          "flex w-full shrink-0 flex-col",
          !alone && "md:w-72 md:border-r xl:w-88",
          selected && "max-md:hidden",
        )}
      >
        {list}
      </div>
      <div className={clsx("flex min-w-0 flex-1 flex-col", !selected && "max-md:hidden")}>{children}</div>
    </div>
  );
}

export function Section({ title, action, children }: { title: string; action?: ReactNode; children: ReactNode }) {
  return (
    <section aria-label={title} className="grid min-w-0 grid-cols-1 content-start gap-2">
      <div className="flex items-center justify-between gap-2">
        <h3 className="caption">{title}</h3>
        {action}
      </div>
      {children}
    </section>
  );
}

const noticeTones = {
  active: "border-status-active-border bg-status-active-bg text-status-active-fg",
  warning: "border-status-warning-border bg-status-warning-bg text-status-warning-fg",
  error: "border-status-error-border bg-status-error-bg text-status-error-fg",
};

/** A notice is a box within the page, or with `bar`, a strip across it. */
type NoticeProps = { tone: keyof typeof noticeTones; bar?: boolean; action?: ReactNode; children: ReactNode };

export function Notice({ tone, bar, action, children }: NoticeProps) {
  return (
    <div
      className={clsx(
        "flex shrink-0 flex-wrap items-center gap-x-3 gap-y-2 py-2",
        bar ? "border-b px-4" : "rounded-md border px-3",
        noticeTones[tone],
      )}
    >
      <div className="min-w-40 flex-1 whitespace-pre-wrap wrap-anywhere">{children}</div>
      {action && <div className="flex flex-wrap gap-2 text-foreground">{action}</div>}
    </div>
  );
}

type MeterProps = { label: string; value: number; max: number; tone?: Tone; className?: string };

export function Meter({ label, value, max, tone = "success", className }: MeterProps) {
  const percent = max > 0 ? Math.min(100, (100 * value) / max) : 0;
  return (
    <div
      role="progressbar"
      aria-label={label}
      aria-valuenow={Math.round(percent)}
      className={clsx("h-1.5 shrink-0 overflow-hidden rounded-full bg-selected", className)}
    >
      <div
        className={clsx("h-full rounded-full transition-[width]", toneFills[tone])}
        style={{ width: `${percent}%` }}
      />
    </div>
  );
}

export function Age({ time }: { time: string }) {
  return (
    <time dateTime={time} title={formatDateTime(time)} className="shrink-0 whitespace-nowrap">
      {formatAge(time, useNow(30_000))}
    </time>
  );
}

type FilterProps = { label: string; initial?: string; onChange(text: string): void; className?: string };

export function FilterInput({ label, initial, onChange, className }: FilterProps) {
  const input = useRef<HTMLInputElement>(null);
  useShortcut("filter", () => input.current?.focus());
  return (
    <div className={clsx("relative min-w-0", className)}>
      <Search className="pointer-events-none absolute inset-y-0 left-2 my-auto size-3.5 text-muted-foreground" />
      <input
        ref={input}
        type="search"
        aria-label={label}
        placeholder={label}
        defaultValue={initial}
        maxLength={200}
        onChange={(event) => onChange(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && event.currentTarget.blur()}
        className="control py-0 pl-7 md:min-h-7"
      />
    </div>
  );
}

type FilterSelectProps = {
  label: string;
  /** The label of the option that turns the filter off. */
  all: string;
  value: string | undefined;
  options: readonly { id: string; name: string }[];
  onChange(id: string | undefined): void;
};

export function FilterSelect({ label, all, value = "", options, onChange }: FilterSelectProps) {
  return (
    <select
      aria-label={label}
      value={value}
      onChange={(event) => onChange(event.target.value || undefined)}
      className="control w-auto max-w-52 min-w-0 md:max-w-64 truncate px-1.5 py-0 md:min-h-7"
    >
      <Options of={[["", all], ...byName(options)]} />
    </select>
  );
}

/** For a link that is one row of a `ListAndDetail`'s list. */
export const listCardClass = "flex flex-col justify-center border-b px-4 hover:bg-subtle aria-[current=page]:bg-muted";

/** A list of names and values. Those without a value are left out. */
export const FactList = ({ facts }: { facts: Record<string, ReactNode> }) => (
  <dl className="grid gap-2 text-xs">
    {Object.entries(facts)
      .filter(([, value]) => value)
      .map(([name, value]) => (
        <div key={name} className="flex gap-2">
          <dt className="w-14 shrink-0 text-muted-foreground">{name}</dt>
          <dd className="min-w-0 wrap-anywhere">{value}</dd>
        </div>
      ))}
  </dl>
);
