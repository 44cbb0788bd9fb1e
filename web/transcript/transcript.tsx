import { ArrowDown, ScrollText } from "lucide-react";
import { useMemo } from "react";
import { Button } from "../components/button.tsx";
import { EmptyState } from "../components/empty-state.tsx";
import { Loaded } from "../components/loaded.tsx";
import { useVirtualRows, VirtualScroller } from "../components/virtual-list.tsx";
import { usePreference } from "../data/preferences.ts";
import type { Blocks } from "./blocks.ts";
import { useReadingPlace, useStoredToggles } from "./reading-place.ts";
import { RowView } from "./row-view.tsx";
import { type Row, rowsOf } from "./rows.ts";
import { type Source, useBlocks } from "./use-blocks.ts";

const TYPICAL_ROW_HEIGHT = 64;

const keyOf = (row: Row) => row.key;

/** The reader's place is remembered under `name`, which must also be the component's `key`. */
export function Transcript({ name, ...source }: Source & { name: string }) {
  return (
    <Loaded query={useBlocks(source)} what="the transcript">
      {(data) =>
        data.blocks.list.length === 0 ? (
          <EmptyState icon={<ScrollText />} title="No output" description="It appears here as it is written." />
        ) : (
          <Reader name={name} data={data} />
        )
      }
    </Loaded>
  );
}

function Reader({ name, data }: { name: string; data: { blocks: Blocks } }) {
  const [thinking] = usePreference("thinking");
  const [toggled, toggle] = useStoredToggles(name);
  const rows = useMemo(() => rowsOf(data.blocks.list, toggled, thinking === "shown"), [data, toggled, thinking]);
  const { ref, virtualizer } = useVirtualRows(rows, keyOf, TYPICAL_ROW_HEIGHT);
  const place = useReadingPlace(name, rows, virtualizer);
  function toggleInPlace(key: string) {
    place.holdThroughResize();
    toggle(key);
  }
  return (
    <div className="relative flex min-h-0 flex-1 flex-col">
      <VirtualScroller ref={ref} label="Transcript" items={rows} virtualizer={virtualizer} onScroll={place.onScroll}>
        {(row, index) => (
          <div
            className={`mx-auto flow-root max-w-4xl px-2 md:px-4 ${index === 0 ? "pt-3" : ""} ${index === rows.length - 1 ? "pb-3" : ""}`}
          >
            <RowView row={row} onToggle={toggleInPlace} />
          </div>
        )}
      </VirtualScroller>
      {place.isBehind && (
        <Button
          icon={<ArrowDown />}
          onClick={place.jumpToEnd}
          className="absolute bottom-3 left-1/2 -translate-x-1/2 shadow-floating"
        >
          Jump to latest
        </Button>
      )}
    </div>
  );
}
