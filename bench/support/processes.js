/** Reads Linux's /proc, for what a process and all that it started use. */
import { readdirSync, readFileSync } from "node:fs";

const MS_PER_TICK = 10;

function read(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}

function describe(pid) {
  const [, name, rest = ""] = /\((.*)\) (.*)/s.exec(read(pid, "stat")) ?? [];
  const fields = rest.split(" ").map(Number);
  // Its own time, and that of the children which it has waited for.
  const ticks = fields.slice(11, 15).reduce((sum, count) => sum + count, 0);
  return { pid, name, parent: fields[1], cpuMs: ticks * MS_PER_TICK };
}

export function processTree(rootPid) {
  const all = readdirSync("/proc").map(Number).filter(Number.isInteger).map(describe);
  const tree = all.filter(({ pid }) => pid === rootPid);
  for (const member of tree) tree.push(...all.filter(({ parent }) => parent === member.pid));
  return tree;
}

const residentMbOf = ({ pid }) => Number(/^VmRSS:\s*(\d+)/m.exec(read(pid, "status"))?.[1] ?? 0) / 1024;

export const residentMb = (processes) => processes.reduce((sum, member) => sum + residentMbOf(member), 0);
