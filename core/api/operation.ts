import type { z } from "zod";
import type { TokenScope } from "../access.ts";
import { pageOf } from "../contracts/common.ts";

/** One route of the public API. The Worker validates with it, OpenAPI is written from it, and clients are typed by it. */
export type Operation = {
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** The response's schema. It is left out for a 204, and is `bytes` for a download. */
  response?: z.ZodType | "bytes";
  created?: true;
  /** Its handler reads the body itself, as bytes. */
  rawBody?: true;
  /** Answers without a token. */
  public?: true;
  /** By default `read` for a GET and `write` otherwise. Keys, secrets, members and settings need `admin`. */
  scope?: TokenScope;
  /** The route changes only the caller's own things, so a viewer may call it. A token still needs the scope. */
  personal?: true;
  /** Also answers a signed-in user who is in no workspace. */
  anywhere?: true;
  /** Concerns the user and not one workspace, so it takes a browser's session and no token. */
  sessionOnly?: true;
  /** A read that goes in the audit log, as every change does. */
  audited?: true;
  /** Also served as a WebSocket and, on `Accept: text/event-stream`, as server-sent events: one item a message. */
  stream?: true;
};

/** A route that takes a body, and answers with one. */
export const change = <Body extends z.ZodType, Answer extends z.ZodType>(
  summary: string,
  body: Body,
  response: Answer,
) => ({ summary, body, response });

/** A route that makes something, and answers 201 with it. */
export const creation = <Body extends z.ZodType, Made extends z.ZodType>(summary: string, body: Body, response: Made) =>
  ({ summary, body, response, created: true }) as const;

/** A route that answers with one page of a list. */
export const listing = <Query extends z.ZodObject, Item extends z.ZodType>(summary: string, item: Item, query: Query) =>
  ({ summary, query, response: pageOf(item) }) as const;

export const requiredScope = (route: string, operation: Operation): TokenScope =>
  operation.scope ?? (route.startsWith("GET ") ? "read" : "write");

export type Operations = Record<`${"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} /${string}`, Operation>;
