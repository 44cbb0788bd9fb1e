import { useVirtualizer, type Virtualizer } from "@tanstack/react-virtual";
import clsx from "clsx";
import { type ComponentProps, type ReactNode, useCallback, useEffect, useRef } from "react";

type Rows<Item> = { label: string; items: readonly Item[]; children(item: Item, index: number): ReactNode };

/** `keyOf` must be the same function on every render. */
export function useVirtualRows<Item>(items: readonly Item[], keyOf: (item: Item) => string, rowHeight: number) {
  const ref = useRef<HTMLElement>(null);
  const virtualizer = useVirtualizer<HTMLElement, HTMLElement>({
    count: items.length,
    getScrollElement: () => ref.current,
    getItemKey: useCallback((index: number) => keyOf(items[index] as Item), [items, keyOf]),
    estimateSize: () => rowHeight,
    overscan: 6,
  });
  return { ref, virtualizer };
}

type ScrollerProps<Item> = Rows<Item> &
  Omit<ComponentProps<"section">, "children"> & { virtualizer: Virtualizer<HTMLElement, HTMLElement> };

export function VirtualScroller<Item>({
  label,
  items,
  virtualizer,
  children,
  className,
  ...props
}: ScrollerProps<Item>) {
  return (
    <section
      aria-label={label}
      tabIndex={0}
      className={clsx("min-h-0 flex-1 overflow-y-auto [overflow-anchor:none]", className)}
      {...props}
    >
      <div className="relative" style={{ height: virtualizer.getTotalSize() }}>
        {virtualizer.getVirtualItems().map(({ key, index, start }) => (
          <div
            key={key}
            data-index={index}
            ref={virtualizer.measureElement}
            className="absolute inset-x-0"
            style={{ top: start }}
          >
            {children(items[index] as Item, index)}
          </div>
        ))}
      </div>
    </section>
  );
}

type ListProps<Item> = Rows<Item> & {
  keyOf(item: Item): string;
  /** An estimate; rows are measured. */
  rowHeight: number;
  /** The key of a row to bring into view. */
  reveal?: string;
  onEnd?(): void;
  className?: string;
};

export function VirtualList<Item>({ keyOf, rowHeight, reveal, onEnd, ...props }: ListProps<Item>) {
  const { items } = props;
  const rows = useVirtualRows(items, keyOf, rowHeight);
  const { virtualizer } = rows;
  useEffect(() => {
    const index = items.findIndex((item) => keyOf(item) === reveal);
    if (index >= 0) virtualizer.scrollToIndex(index);
  }, [reveal]);
  const atEnd = virtualizer.getVirtualItems().at(-1)?.index === items.length - 1;
  useEffect(() => {
    if (atEnd) onEnd?.();
  }, [atEnd, onEnd]);
  return <VirtualScroller {...rows} {...props} />;
}

export const byId = <Item extends { id: string }>({ id }: Item) => id;
