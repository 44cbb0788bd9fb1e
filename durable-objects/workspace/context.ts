import type { Logger } from "../../core/log.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import type { Scope } from "../shared/database.ts";

/** What the Workspace object gives each of its parts. A part calls `rearm` after it changes when it is next due. */
export type WorkspaceContext = Scope & {
  store: WorkspaceStore;
  storage: DurableObjectStorage;
  log: Logger;
  rearm(): void;
};
