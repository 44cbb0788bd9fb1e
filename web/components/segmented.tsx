import clsx from "clsx";
import type { ReactNode } from "react";
import { Tooltip } from "./tooltip.tsx";

/** With an `icon`, the label is only a tooltip. */
type Option<Value> = { value: Value; label: string; icon?: ReactNode };
type Props<Value> = { label: string; value: Value; options: readonly Option<Value>[]; onChange(value: Value): void };

export function Segmented<Value extends string>({ label, value, options, onChange }: Props<Value>) {
  return (
    <fieldset aria-label={label} className="inline-flex shrink-0 gap-0.5 rounded-lg bg-selected/70 p-0.5">
      {options.map((option) => {
        const button = (
          <button
            key={option.value}
            type="button"
            aria-label={option.label}
            aria-pressed={option.value === value}
            onClick={() => onChange(option.value)}
            className={clsx(
              "flex h-6 items-center rounded-md px-2 text-xs font-medium whitespace-nowrap max-md:h-8",
              option.value === value ? "bg-background shadow-sm" : "text-muted-foreground hover:text-foreground",
            )}
          >
            {option.icon ?? option.label}
          </button>
        );
        return option.icon ? (
          <Tooltip key={option.value} content={option.label}>
            {button}
          </Tooltip>
        ) : (
          button
        );
      })}
    </fieldset>
  );
}
