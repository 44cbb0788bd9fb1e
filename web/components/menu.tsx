import * as Radix from "@radix-ui/react-dropdown-menu";
import clsx from "clsx";
import { Ellipsis } from "lucide-react";
import type { ReactNode } from "react";
import { useIsReadOnly } from "../lib/read-only.ts";
import { iconButtonClass } from "./button.tsx";

export type MenuItem = { label: string; icon?: ReactNode; danger?: boolean; onSelect(): void };

/** A "…" button with more actions. Items that are `false` are left out. */
export function Menu({ label, items, writes }: { label: string; items: (MenuItem | false)[]; writes?: boolean }) {
  if (useIsReadOnly() && writes) return null;
  return (
    // A modal menu would lock scrolling with an inline style element.
    <Radix.Root modal={false}>
      <Radix.Trigger aria-label={label} className={iconButtonClass}>
        <Ellipsis />
      </Radix.Trigger>
      <Radix.Portal>
        <Radix.Content align="end" sideOffset={4} collisionPadding={8} className="floating z-55 min-w-44 p-1">
          {items
            .filter((item) => item !== false)
            .map((item) => (
              <Radix.Item
                key={item.label}
                onSelect={item.onSelect}
                className={clsx(
                  "flex h-8 cursor-pointer items-center gap-2 rounded-md px-2 outline-none data-highlighted:bg-selected [&>svg]:size-3.5",
                  item.danger && "text-status-error-fg",
                )}
              >
                {item.icon}
                {item.label}
              </Radix.Item>
            ))}
        </Radix.Content>
      </Radix.Portal>
    </Radix.Root>
  );
}
