import type { Virtualizer } from "@tanstack/react-virtual";
import { useEffect, useLayoutEffect, useRef, useState } from "react";
import { useToggles } from "../lib/hooks.ts";
import { readStored, writeStored } from "../lib/storage.ts";
import type { Row } from "./rows.ts";

const END_SLACK_PX = 24;

/** The reading position as a row and an offset, since rows above may be unmeasured. Undefined follows the end. */
type Place = { key: string; offset: number } | undefined;

export function useStoredToggles(name: string) {
  const key = `cw-toggled:${name}`;
  const [toggled, toggle] = useToggles(() => readStored<string[]>(sessionStorage, key) ?? []);
  useEffect(() => void writeStored(sessionStorage, key, toggled.size > 0 ? [...toggled] : undefined), [key, toggled]);
  return [toggled, toggle] as const;
}

/** Keeps the view on the reader's place as rows are added and measured, and across navigation and reloads. */
export function useReadingPlace(
  name: string,
  rows: readonly Row[],
  virtualizer: Virtualizer<HTMLElement, HTMLElement>,
) {
  const storageKey = `cw-place:${name}`;
  const [first] = useState(() => readStored<Place>(sessionStorage, storageKey));
  const place = useRef(first);
  /** Where this hook last left the view. A view that is anywhere else has been moved by the reader. */
  const leftAt = useRef<number>(undefined);
  const [isBehind, setIsBehind] = useState(false);
  // The list's own scroll correction is turned off, because this hook would mistake it for the reader's scrolling.
  virtualizer.shouldAdjustScrollPositionOnItemSizeChange = () => false;

  const gapBelow = (view: HTMLElement) => view.scrollHeight - view.scrollTop - view.clientHeight;

  function remember(next: Place) {
    place.current = next;
    writeStored(sessionStorage, storageKey, next);
  }

  function hold() {
    const top = virtualizer.scrollElement?.scrollTop ?? 0;
    const row = virtualizer.getVirtualItemForOffset(top);
    if (row) remember({ key: String(row.key), offset: top - row.start });
  }

  function onScroll() {
    const view = virtualizer.scrollElement;
    if (!view || leftAt.current === undefined || Math.abs(view.scrollTop - leftAt.current) < 1) return;
    leftAt.current = view.scrollTop;
    if (gapBelow(view) < END_SLACK_PX) remember(undefined);
    else hold();
    setIsBehind(place.current !== undefined);
  }

  function restore() {
    const view = virtualizer.scrollElement;
    if (!view) return;
    const wanted = place.current;
    const row = wanted && virtualizer.measurementsCache[rows.findIndex(({ key }) => key === wanted.key)];
    const top = row ? row.start + wanted.offset : view.scrollHeight - view.clientHeight;
    if (Math.abs(view.scrollTop - top) >= 1) view.scrollTop = top;
    leftAt.current = view.scrollTop;
    setIsBehind(gapBelow(view) >= END_SLACK_PX);
  }

  useLayoutEffect(() => {
    // The reader may have scrolled since the last scroll event. Rows that shrank may also have pulled the view up.
    const view = virtualizer.scrollElement;
    const wasPulledUp = view && gapBelow(view) < 1 && view.scrollTop < (leftAt.current ?? 0);
    if (!wasPulledUp) onScroll();
    restore();
  });

  /** For a row that the reader opens or closes. If the end is still in view afterwards, it is still followed. */
  function holdThroughResize() {
    hold();
    requestAnimationFrame(() => {
      const view = virtualizer.scrollElement;
      if (view && gapBelow(view) < END_SLACK_PX) remember(undefined);
    });
  }

  function jumpToEnd() {
    remember(undefined);
    restore();
  }
  return { isBehind, onScroll, holdThroughResize, jumpToEnd };
}
