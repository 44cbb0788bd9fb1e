/** What a preview's host says for itself. Plain text, since it may quote the app. */
export const noticePage = (status: number, message: string) =>
  new Response(`Coxswain: ${message}\n`, {
    status,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "x-content-type-options": "nosniff",
      "cache-control": "no-store",
    },
  });
