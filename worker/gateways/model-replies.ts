/** The gateway's own answers, in the Messages API's form so that any harness understands them. */
import { HOLD_HEADER, WAIT_HEADER } from "../../core/contracts/runner.ts";

const errorTypes: Record<number, string> = {
  400: "invalid_request_error",
  401: "authentication_error",
  402: "billing_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
};

export function apiError(status: number, message: string, headers: HeadersInit = {}): Response {
  return Response.json(
    { type: "error", error: { type: errorTypes[status] ?? "api_error", message } },
    { status, headers },
  );
}

export const heldReply = (message: string) => apiError(402, message, { [HOLD_HEADER]: "1", "x-should-retry": "false" });

export const waitReply = (message: string, delayMs: number) =>
  apiError(429, message, {
    [WAIT_HEADER]: "1",
    "retry-after": String(Math.ceil(delayMs / 1000)),
    "retry-after-ms": String(delayMs),
  });

const PASSED_HEADERS = ["content-type", "request-id", "retry-after", "x-should-retry"];

/** The API's headers that the agent may see. The others would tell it about the account. */
export const passedHeaders = (response: Response) =>
  new Headers([...response.headers].filter(([name]) => PASSED_HEADERS.includes(name)));
