export const MAX_TASKS = 10_000;
export const MAX_PHASES = 2_000;
export const MAX_DEPENDENCIES = 200_000;
export const MAX_TEXT_BYTES = 256 * 1024;
export const MAX_REQUEST_BYTES = 20 * 1024 * 1024;
export const MAX_PAGE_SIZE = 200;

/** Cloudflare refuses larger request bodies on Free and Pro zones. */
export const MAX_ARTIFACT_BYTES = 100 * 1000 * 1000;

/** How much of a log or an agent's summary travels in reports and rows. The whole text is in the run's output. */
export const MAX_EXCERPT_CHARS = 16_000;

/** The longest text in one transcript entry; longer output is split over several. */
export const MAX_ENTRY_CHARS = 16_000;

/** Tries at a task (failed command, verify failure, conflict, no change) before it fails. */
export const MAX_ATTEMPTS = 3;

/** Entries that a task's race can have at once. */
export const MAX_RACE_ENTRIES = 4;

/** Extra time for a run to clone, upload and push, which the project's own time limits do not cover. */
export const TRANSFER_ALLOWANCE_MS = 15 * 60_000;
