import { z } from "zod";
import { MAX_PAGE_SIZE, MAX_TEXT_BYTES } from "../limits.ts";
import { byteLength } from "../text.ts";

export const id = z.string().min(1).max(100);
export const timestamp = z.string().meta({ format: "date-time" });

/** Text that SQLite, git and process arguments carry unchanged. */
const storableText = () =>
  z.string().refine((text) => !text.includes("\0") && text.isWellFormed(), {
    error: "must not contain NUL characters or broken Unicode",
  });

export const line = (maxChars: number) =>
  storableText()
    .trim()
    .min(1, "must not be empty")
    .max(maxChars, `is limited to ${maxChars} characters`)
    .regex(/^[^\r\n]*$/, "must be a single line");

export const name = line(500);

export const longText = storableText().refine(
  (text) => text.length * 3 <= MAX_TEXT_BYTES || byteLength(text) <= MAX_TEXT_BYTES,
  { error: "is over the limit of 256 KB" },
);

export const filledText = longText.refine((text) => text.trim() !== "", { error: "must not be empty" });

/** Capped so that it fits in one process argument, which Linux limits to 128 KiB. */
export const shellCommand = storableText()
  .max(30_000, "is limited to 30,000 characters")
  .regex(/\S/, "must not be empty");

export const usd = z.number().min(0).max(10_000_000);

/** The rules of `git check-ref-format --branch`. */
export const branchName = line(200).refine(
  (text) => !/[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/\/|(^|\/)\.|\.lock(\/|$)|^[-/]|[/.]$|^@$/u.test(text),
  { error: "is not a valid git branch name" },
);

/** An object that the OpenAPI document lists under its own name. */
export const component = <Shape extends z.ZodRawShape>(name: string, shape: Shape) =>
  z.object(shape).meta({ id: name });

/** A component that is stored, and so has an id and timestamps. */
export const entity = <Shape extends z.ZodRawShape>(name: string, shape: Shape) =>
  component(name, { id, createdAt: timestamp, updatedAt: timestamp, ...shape });

/** Send the version you read to have a concurrent change refused with 409. */
export const expectedVersion = z.int().min(1).optional();

const pageLimit = z.coerce.number().int().min(1).max(MAX_PAGE_SIZE, `is limited to ${MAX_PAGE_SIZE}`);

export function listQuery<const Order extends readonly [string, ...string[]], Filters extends z.ZodRawShape>(
  orderBy: Order,
  filters: Filters,
) {
  return z.object({
    page: z.coerce.number().int().min(1).max(1_000_000).default(1),
    limit: pageLimit.default(50),
    orderBy: z.enum(orderBy).default(orderBy[0]),
    order: z.enum(["asc", "desc"]).optional(),
    q: z.string().max(500).optional(),
    ...filters,
  });
}

/** The query of a numbered stream. Only the entries whose number is greater than `after` are returned. */
export const feedQuery = z.object({
  after: z.coerce.number().int().min(0).default(0),
  page: z.coerce.number().int().min(1).max(1_000_000).default(1),
  limit: pageLimit.default(MAX_PAGE_SIZE),
});

export function pageOf<Item extends z.ZodType>(item: Item) {
  return z.object({ items: z.array(item), total: z.int(), page: z.int(), limit: z.int() });
}

export type Paged<Item> = { items: Item[]; total: number; page: number; limit: number };

export const errorSchema = component("Error", {
  code: z.string(),
  message: z.string(),
  status: z.int(),
  details: z.record(z.string(), z.unknown()).optional(),
  requestContext: z.object({ requestId: z.string(), method: z.string(), path: z.string() }),
});
export type ErrorBody = z.infer<typeof errorSchema>;

export const httpUrl = z
  .url({ protocol: /^https?$/, error: "must be an http or https URL" })
  .max(2000)
  .refine((text) => !/^[^/]*\/\/[^/]*@/.test(text), { error: "must not hold a user name or password" });

/** It has a default because a repeated request is answered from a receipt, which an older version may have stored. */
export const estimatedUsd = usd
  .default(0)
  .describe(
    "The part of the spend that is an estimate, for model calls that ended before the API had reported their cost.",
  );
