import clsx from "clsx";
import { Flag, Minus, Plus } from "lucide-react";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "react";
import { plural } from "../../../../core/text.ts";
import { IconButton } from "../../../components/button.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { LookDot } from "../../../components/status.tsx";
import { type PlanData, useView } from "../view.ts";
import type { Box, Layout, Shape } from "./layout-worker.ts";
import { criticalPath, type GraphNode, graphOf } from "./model.ts";

const TASK_SIZE = { width: 208, height: 50 };
const GATE_SIZE = { width: 28, height: 28 };
const ZOOMS = [0.4, 0.55, 0.7, 0.85, 1, 1.2];
const SMALLEST_FITTED_ZOOM = 0.7;
/** Nodes within this distance of the view are drawn too, so that scrolling and the Tab key reach them. */
const NEARBY_PX = 300;

/** Only a change of shape lays the graph out again; a change of status does not. */
function useLayout(nodes: Map<string, GraphNode>) {
  const [data, setData] = useState<Layout>();
  const [error, setError] = useState<Error>();
  const shapes = useMemo(
    () =>
      JSON.stringify(
        [...nodes.values()].map(
          (node): Shape => ({ id: node.id, after: node.after, ...("task" in node ? TASK_SIZE : GATE_SIZE) }),
        ),
      ),
    [nodes],
  );
  useEffect(() => {
    const worker = new Worker(new URL("./layout-worker.ts", import.meta.url), { type: "module" });
    worker.onmessage = (event: MessageEvent<Layout>) => setData(event.data);
    worker.onerror = () => setError(new Error("This plan could not be laid out. The list shows all of it."));
    worker.postMessage(shapes);
    return () => worker.terminate();
  }, [shapes]);
  return { data, error, refetch: () => location.reload() };
}

export default function Graph({ plan }: { plan: PlanData }) {
  const nodes = useMemo(() => graphOf(plan), [plan]);
  return (
    <Loaded query={useLayout(nodes)} what="the graph">
      {(layout) => <Canvas plan={plan} nodes={nodes} layout={layout} />}
    </Loaded>
  );
}

function Canvas({ plan, nodes, layout }: { plan: PlanData; nodes: Map<string, GraphNode>; layout: Layout }) {
  const scroller = useRef<HTMLElement>(null);
  const [view, setView] = useState<Box>({ x: 0, y: 0, width: 0, height: 0 });
  const [chosenZoom, setZoom] = useState<number>();
  const zoom = chosenZoom ?? Math.min(1, Math.max(SMALLEST_FITTED_ZOOM, view.width / layout.width));
  const path = useMemo(() => criticalPath(nodes), [nodes]);
  const steps = useMemo(() => new Map(path.map(({ id }, step) => [id, step])), [path]);
  const isCritical = ({ from, to }: { from: string; to: string }) =>
    steps.get(to) === (steps.get(from) ?? Number.NaN) + 1;

  function measure() {
    const element = scroller.current;
    if (element)
      setView({
        x: element.scrollLeft,
        y: element.scrollTop,
        width: element.clientWidth,
        height: element.clientHeight,
      });
  }
  // The graph opens scrolled to the work in progress.
  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement;
    const { x = 0, y = 0 } = layout.boxes.find(({ id }) => id === path[0]?.id) ?? layout.boxes[0] ?? {};
    element.scrollTo(x * zoom - element.clientWidth / 4, y * zoom - element.clientHeight / 2);
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    return () => observer.disconnect();
  }, []);

  const isNear = ({ x, y, width, height }: Box) =>
    (x + width) * zoom > view.x - NEARBY_PX &&
    x * zoom < view.x + view.width + NEARBY_PX &&
    (y + height) * zoom > view.y - NEARBY_PX &&
    y * zoom < view.y + view.height + NEARBY_PX;
  const [smaller, larger] = [ZOOMS.findLast((step) => step < zoom), ZOOMS.find((step) => step > zoom)];
  const chainLength = path.filter((node) => "task" in node).length;
  return (
    <div className="relative flex min-h-0 flex-1 flex-col bg-subtle">
      <section
        ref={scroller}
        aria-label="Dependency graph"
        tabIndex={0}
        onScroll={measure}
        className="flex min-h-0 flex-1 overflow-auto"
      >
        <div
          className="m-auto shrink-0 overflow-clip"
          style={{ width: Math.floor(layout.width * zoom), height: layout.height * zoom }}
        >
          <div className="relative origin-top-left" style={{ width: layout.width, height: layout.height, scale: zoom }}>
            <svg aria-hidden="true" className="absolute size-full fill-none">
              {layout.edges
                .filter(isNear)
                .sort((a, b) => Number(isCritical(a)) - Number(isCritical(b)))
                .map((edge) => (
                  <path
                    key={edge.from + edge.to}
                    d={edge.path}
                    className={isCritical(edge) ? "stroke-link stroke-2" : "stroke-status-neutral-dot/60"}
                  />
                ))}
            </svg>
            {layout.boxes.filter(isNear).map((box) => (
              <NodeBox key={box.id} plan={plan} box={box} node={nodes.get(box.id)} critical={steps.has(box.id)} />
            ))}
          </div>
        </div>
      </section>
      <div className="card absolute bottom-4 left-4 flex items-center gap-1 p-0.5 text-xs text-muted-foreground">
        <IconButton label="Zoom out" disabled={!smaller} onClick={() => setZoom(smaller)}>
          <Minus />
        </IconButton>
        <IconButton label="Zoom in" disabled={!larger} onClick={() => setZoom(larger)}>
          <Plus />
        </IconButton>
        {chainLength > 0 && (
          <span className="flex items-center gap-2 px-2">
            <span className="h-0.5 w-4 bg-link" /> Critical path: {plural(chainLength, "task")}
          </span>
        )}
      </div>
    </div>
  );
}

type NodeProps = { plan: PlanData; box: Box; node?: GraphNode; critical: boolean };

function NodeBox({ plan, box: { x, y, width, height }, node, critical }: NodeProps) {
  const [, show] = useView();
  if (!node) return null;
  const style = { left: x, top: y, width, height };
  const frame = clsx("absolute border bg-raised", critical ? "border-link ring-1 ring-link" : "border-border-strong");
  if ("endOf" in node) {
    const label = `All of ${node.endOf.name} is done`;
    return (
      <div
        role="img"
        aria-label={label}
        title={label}
        style={style}
        className={clsx(frame, "grid place-items-center rounded-full text-muted-foreground")}
      >
        <Flag className="size-3.5" />
      </div>
    );
  }
  const { id, name, key } = node.task;
  const look = plan.lookOf(node.task);
  return (
    <button
      type="button"
      title={name}
      style={style}
      onClick={() => show({ task: id })}
      className={clsx(frame, "flex flex-col justify-center rounded-lg px-2.5 text-left hover:bg-muted")}
    >
      <span className="w-full truncate font-medium">{name}</span>
      <span className="flex w-full items-center gap-1.5 text-xs text-muted-foreground">
        <LookDot look={look} size="sm" />
        <span className="truncate">{`${look.label} · ${key}`}</span>
      </span>
      {critical && <span className="sr-only">On the critical path</span>}
    </button>
  );
}
