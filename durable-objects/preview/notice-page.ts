/** Coxswain's own error page on a preview's host. It is plain text, since it may quote the untrusted app. */
export const noticePage = (status: number, message: string) =>
  new Response(`Coxswain: ${message}\n`, {
    status,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "x-content-type-options": "nosniff",
      "cache-control": "no-store",
    },
  });
