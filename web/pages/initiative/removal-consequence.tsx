import type { Task } from "../../../core/contracts/initiative.ts";
import { mergedCodeWarning } from "../../../core/merged-code.ts";
import { Notice } from "../../components/layout.tsx";

/** What removing these tasks does, with a warning if any of them has merged. */
export function removalConsequence(text: string, tasks: Task[]) {
  const warning = mergedCodeWarning(tasks);
  return (
    <>
      <p>{text}</p>
      {warning && <Notice tone="warning">{warning}</Notice>}
    </>
  );
}
