import type { Logger } from "../../core/log.ts";

/** Whether `job` succeeded. Its failure is only logged, since the caller's alarm tries it again. */
export async function attempt(log: Logger, failure: string, job: () => Promise<unknown>): Promise<boolean> {
  try {
    await job();
    return true;
  } catch (error) {
    log.warn(`${failure}, and will be tried again`, { error });
    return false;
  }
}
