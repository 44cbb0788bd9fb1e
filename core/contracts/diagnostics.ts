import { z } from "zod";
import { messageOf } from "../errors.ts";
import { component } from "./common.ts";

const findingSchema = component("Finding", {
  subject: z.string(),
  status: z.enum(["ok", "warning", "problem"]).describe("A `problem` keeps work from being done."),
  detail: z.string(),
  remedy: z.string().nullable(),
});
export type Finding = z.infer<typeof findingSchema>;

export const diagnosticsSchema = z.object({ findings: z.array(findingSchema) });

type Result = Omit<Finding, "subject">;

export const fine = (detail: string): Result => ({ status: "ok", detail, remedy: null });
export const warning = (detail: string, remedy: string): Result => ({ status: "warning", detail, remedy });
export const problem = (detail: string, remedy: string): Result => ({ status: "problem", detail, remedy });

/** Runs one check of `cw doctor`. If the check throws, its error is reported as a problem, along with `remedy`. */
export async function examine(subject: string, remedy: string, check: () => Promise<Result>): Promise<Finding> {
  return { subject, ...(await check().catch((error: unknown) => problem(messageOf(error), remedy))) };
}

/** A folder, and the space that is left on its file system. */
export type Disk = { path: string; freeBytes: number };

/** SQLite needs a few megabytes for its log, so writes begin to fail before the very last byte is used. */
const FULL_BELOW_BYTES = 8_000_000;

export function checkDisk({ path, freeBytes }: Disk): Result {
  const room = `${Math.floor(freeBytes / 1e6).toLocaleString("en")} MB are free at ${path}.`;
  return freeBytes < FULL_BELOW_BYTES
    ? problem(`The disk is full: ${room}`, "Free some space there. Work then goes on by itself.")
    : fine(room);
}
