import { type ComponentType, lazy, Suspense } from "react";
import type { Agent } from "../../core/contracts/agent.ts";
import type { Initiative, Task } from "../../core/contracts/initiative.ts";

/** The places where a feature can add to a page that is not its own, and what each place passes on. */
type Places = {
  /** Small buttons or links in an initiative's header. */
  initiativeHeader: { initiative: Initiative };
  /** A `Section` in the Execution tab's side column. */
  executionAside: { initiative: Initiative };
  /** Buttons in the Review tab's toolbar. `task` is the one under review; without it, the whole branch is. */
  reviewToolbar: { initiative: Initiative; task?: Task };
  /** A `Section` in a task's dialog. */
  taskDialog: { task: Task };
  /** Buttons in an agent's header. */
  agentHeader: { agent: Agent };
  /** Under the sidebar's name. */
  sidebar: object;
};

/** Add a panel as `lazy(() => import("…"))`, so that it stays out of the first load. */
const panels: { [Place in keyof Places]: ComponentType<Places[Place]>[] } = {
  initiativeHeader: [lazy(() => import("../pages/github/pull-request-link.tsx"))],
  executionAside: [],
  reviewToolbar: [lazy(() => import("../pages/previews/preview-button.tsx"))],
  taskDialog: [lazy(() => import("../pages/forks/race-panel.tsx"))],
  agentHeader: [lazy(() => import("../pages/forks/fork-buttons.tsx"))],
  sidebar: [lazy(() => import("../pages/team/switcher.tsx"))],
};

export function Panels<Place extends keyof Places>({ at, props }: { at: Place; props: Places[Place] }) {
  return panels[at].map((Panel, index) => (
    <Suspense key={index}>
      <Panel {...props} />
    </Suspense>
  ));
}
