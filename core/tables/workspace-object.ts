/** What a workspace's Durable Object keeps. */
import { index, integer, real, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import { containerSizes, runLocations } from "../contracts/containers.ts";
import type { WorkspaceEvent } from "../contracts/events.ts";
import { count, flag, json, primaryId } from "./columns.ts";
import { teamObjectTables } from "./team-object.ts";

/** One row, while the workspace has a retention period: when to look for old output next. */
export const sweepTable = sqliteTable("sweep", { id: primaryId(), dueAt: count() });

/** One of a runner's slots, while it is assigned to an initiative. */
export const slotTable = sqliteTable(
  "slot",
  {
    id: primaryId(),
    initiativeId: text().notNull(),
    runId: text(),
    runnerId: text().notNull(),
    bootId: text().notNull(),
    /**
     * `claiming` until the initiative has answered; `ordering` until a Sandbox has taken the run;
     * `lost` until the initiative has been told that the runner is gone.
     */
    state: text({ enum: ["claiming", "ordering", "offered", "lost"] }).notNull(),
    /** After this many failed starts, its Sandbox was last told to start a container again. */
    restartedAfter: integer(),
  },
  (table) => [index("slot_runner").on(table.runnerId)],
);

/** Whether an initiative has work for a slot. Its id is the initiative's. */
export const demandTable = sqliteTable(
  "demand",
  {
    id: primaryId(),
    wantsSlot: flag(),
    version: count(),
    /** When it began to want a slot or was last given one. */
    waitingSince: count(),
    toldNoRunner: flag(),
    forwardedSeq: count(),
  },
  (table) => [index("demand_waiting").on(table.wantsSlot, table.waitingSince)],
);

export const reservationTable = sqliteTable("reservation", {
  id: primaryId(),
  month: text().notNull(),
  reservedUsd: real().notNull(),
});

/** A recently settled model call. Without it, a reservation that arrived after its settlement would stay for ever. */
export const settledCallTable = sqliteTable("settled_call", { id: primaryId(), at: count() }, (table) => [
  index("settled_call_age").on(table.at),
]);

/** Its id is the month, as `2026-12`. */
export const monthlySpendTable = sqliteTable("monthly_spend", {
  id: primaryId(),
  spentUsd: real().notNull(),
  estimatedUsd: real().notNull().default(0),
});

export const workspaceEventTable = sqliteTable(
  "workspace_event",
  { id: primaryId(), seq: count(), event: json<WorkspaceEvent>().notNull() },
  (table) => [uniqueIndex("workspace_event_seq").on(table.seq)],
);

/** One row, once the defaults have been changed. Kept here so that dispatch need not wait for D1. */
export const containerSettingsTable = sqliteTable("container_settings", {
  id: primaryId(),
  runOn: text({ enum: runLocations }).notNull(),
  size: text({ enum: containerSizes }).notNull(),
  maxRuns: integer(),
});

export const workspaceObjectTables = {
  ...teamObjectTables,
  containerSettings: containerSettingsTable,
  sweep: sweepTable,
  slot: slotTable,
  demand: demandTable,
  reservation: reservationTable,
  settledCall: settledCallTable,
  monthlySpend: monthlySpendTable,
  event: workspaceEventTable,
};

export type SlotRow = typeof slotTable.$inferSelect;
