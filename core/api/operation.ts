import type { z } from "zod";

/** One route of the public API. The Worker validates with it, OpenAPI is written from it, and clients are typed by it. */
export type Operation = {
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** Left out for 204; `bytes` for a download. */
  response?: z.ZodType | "bytes";
  created?: true;
  /** Answers without a token. */
  public?: true;
  /** Also served as a WebSocket and, on `Accept: text/event-stream`, as server-sent events: one item a message. */
  stream?: true;
};

export type Operations = Record<`${"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} /${string}`, Operation>;

export type PathParams<Route extends string> = Route extends `${string}{${infer Name}}${infer Rest}`
  ? Name | PathParams<Rest>
  : never;
