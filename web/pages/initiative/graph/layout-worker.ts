// Laying out a large plan takes seconds, so it happens off the main thread.
import { Graph, layout } from "@dagrejs/dagre";

/** With more nodes than this, minimising edge crossings takes minutes, so the layout makes only one pass. */
const THOROUGH_NODES = 250;
const MARGIN = 28;
/** A graph that is no wider than this reads downwards. With more tasks side by side, they stack and it reads across. */
const MAX_DOWNWARD_WIDTH = 1200;

export type Shape = { id: string; width: number; height: number; after: string[] };
export type Box = { x: number; y: number; width: number; height: number };
export type Layout = {
  width: number;
  height: number;
  boxes: (Box & { id: string })[];
  edges: (Box & { from: string; to: string; path: string })[];
};

type Point = { x: number; y: number };

const curveThrough = (points: Point[], downwards: boolean) =>
  points
    .map(({ x, y }, index) => {
      const from = points[index - 1];
      if (!from) return `M${x},${y}`;
      const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
      return `C${downwards ? `${from.x},${midY} ${x},${midY}` : `${midX},${from.y} ${midX},${y}`} ${x},${y}`;
    })
    .join("");

function boundsOf(points: Point[]): Box {
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

function layOut(shapes: Shape[], downwards: boolean): Layout {
  const quick = shapes.length > THOROUGH_NODES;
  const graph = new Graph();
  graph.setGraph({
    rankdir: downwards ? "TB" : "LR",
    ranker: quick ? "longest-path" : "network-simplex",
    nodesep: 14,
    edgesep: 8,
    ranksep: downwards ? 34 : 44,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  for (const { id, width, height } of shapes) graph.setNode(id, { width, height });
  for (const { id, after } of shapes) for (const from of after) graph.setEdge(from, id, {});
  layout(graph, { disableOptimalOrderHeuristic: quick });

  const boxes = shapes.map(({ id, width, height }) => ({
    id,
    width,
    height,
    x: graph.node(id).x - width / 2,
    y: graph.node(id).y - height / 2,
  }));
  const edges = graph.edges().map(({ v: from, w: to }) => {
    const [start, end] = [graph.node(from), graph.node(to)];
    // Only an edge that skips a column needs dagre's route around the boxes.
    const between: Point[] = graph.edge(from, to).points.slice(1, -1);
    const side = ({ x, y, width, height }: Box, sign: 1 | -1) =>
      downwards ? { x, y: y + (sign * height) / 2 } : { x: x + (sign * width) / 2, y };
    const points = [side(start, 1), ...(between.length > 1 ? between : []), side(end, -1)];
    return { from, to, path: curveThrough(points, downwards), ...boundsOf(points) };
  });
  return { width: graph.graph().width ?? 0, height: graph.graph().height ?? 0, boxes, edges };
}

addEventListener("message", ({ data }: MessageEvent<string>) => {
  const shapes: Shape[] = JSON.parse(data);
  const downward = shapes.length <= THOROUGH_NODES && layOut(shapes, true);
  postMessage(downward && downward.width <= MAX_DOWNWARD_WIDTH ? downward : layOut(shapes, false));
});
