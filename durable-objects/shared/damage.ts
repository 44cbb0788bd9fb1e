/** Recognises a Durable Object whose SQLite file is damaged. */
import { AppError, messageOf } from "../../core/errors.ts";

/** A file that cannot be opened at all shows only as workerd's "internal error". */
const STORE_FAILURE = /SQLITE_(CORRUPT|NOTADB)|^internal error/;

export const mayBeDamage = (error: unknown) =>
  STORE_FAILURE.test(messageOf(error instanceof AppError ? error.cause : error));

/** Reads every page of an object's store, and throws if one is damaged. */
export function checkStore(storage: DurableObjectStorage): void {
  const [verdict] = storage.sql.exec("PRAGMA quick_check").raw();
  if (verdict?.[0] !== "ok") throw new Error(`SQLITE_CORRUPT: ${verdict}`);
}

export const damagedStore = (owner: string) =>
  new AppError(
    "INTERNAL_ERROR",
    `The store of ${owner} is damaged, and cannot be read. \`cw doctor\` says what to do.`,
    {
      cause: "damaged_store",
    },
  );

export const isDamage = (error: unknown) => error instanceof AppError && error.details?.cause === "damaged_store";

/** For `catch`, where one damaged object must not hold up the work on others. */
export function ignoringDamage(error: unknown): undefined {
  if (!isDamage(error)) throw error;
}
