import { integer, text } from "../flags.ts";

export const DEFAULT_SLOTS = 4;

/** For the commands that can run work on this machine. */
export const machineOptions = (minSlots: number) => ({
  slots: integer("--slots <number>", `runs at a time on this machine (default: ${DEFAULT_SLOTS})`, minSlots, 1000),
  dataDir: text("--data-dir <folder>", "where to keep data (default: CW_DATA_DIR, or the user data folder)"),
});
