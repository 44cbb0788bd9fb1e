import * as Radix from "@radix-ui/react-dropdown-menu";
import clsx from "clsx";
import { Ellipsis } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useIsReadOnly } from "../lib/read-only.ts";
import { iconButtonClass, type OpenDialog } from "./button.tsx";

/** Choosing an item either calls `onSelect` or opens its `dialog`. */
type MenuItem = { label: string; icon?: ReactNode; danger?: boolean; onSelect?(): void; dialog?: OpenDialog };

/** A "…" button with more actions. Items that are `false` are left out. */
export function Menu({ label, items, writes }: { label: string; items: (MenuItem | false)[]; writes?: boolean }) {
  const [chosen, setChosen] = useState<MenuItem>();
  if (useIsReadOnly() && writes) return null;
  const shown = items.filter((item) => item !== false);
  // A dialog stays open, with what has been typed in it, when a live update takes its item out of the menu.
  const open = shown.find((item) => item.label === chosen?.label) ?? chosen;
  return (
    // A modal menu would lock scrolling with an inline style element.
    <Radix.Root modal={false}>
      <Radix.Trigger aria-label={label} className={iconButtonClass}>
        <Ellipsis />
      </Radix.Trigger>
      <Radix.Portal>
        <Radix.Content align="end" sideOffset={4} collisionPadding={8} className="floating z-55 min-w-44 p-1">
          {shown.map((item) => (
            <Radix.Item
              key={item.label}
              onSelect={item.onSelect ?? (() => setChosen(item))}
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
      {open?.dialog?.(() => setChosen(undefined))}
    </Radix.Root>
  );
}
