import type { z } from "zod";
import type { TokenScope } from "../access.ts";

/** One route of the public API. The Worker validates with it, OpenAPI is written from it, and clients are typed by it. */
export type Operation = {
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** Left out for 204; `bytes` for a download. */
  response?: z.ZodType | "bytes";
  created?: true;
  /** Its handler reads the body itself, as bytes. */
  rawBody?: true;
  /** Answers without a token. */
  public?: true;
  /** By default `read` for a GET and `write` otherwise. Keys, secrets, members and settings need `admin`. */
  scope?: TokenScope;
  /** Changes only the caller's own things, so a viewer may too. A token still needs the scope. */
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

export const splitRoute = (route: string) => route.split(" ") as [method: string, path: string];

export const requiredScope = (route: string, operation: Operation): TokenScope =>
  operation.scope ?? (route.startsWith("GET ") ? "read" : "write");

export type Operations = Record<`${"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} /${string}`, Operation>;

export type PathParams<Route extends string> = Route extends `${string}{${infer Name}}${infer Rest}`
  ? Name | PathParams<Rest>
  : never;
