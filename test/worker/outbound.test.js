/** Nothing here connects anywhere: `fetch` is replaced, and every address is checked as text. */
import { env } from "cloudflare:workers";
import { describe, expect, test, vi } from "vitest";
import { checkOutboundUrl, fetchOutbound } from "../../durable-objects/shared/outbound.ts";
import { CREDENTIAL, gitHost, REPOSITORY_URL, urlOf } from "./support/git-host.js";
import { createWorkspace } from "./support/workspace.js";

const hosted = {};
const local = { CW_LOCAL_TOKEN: "made-up" };

function recordRequests(answer) {
  const requests = [];
  vi.stubGlobal("fetch", (url, init) => {
    requests.push({ url, redirect: init.redirect, authorization: new Headers(init.headers).get("authorization") });
    return answer(url, init);
  });
  return requests;
}

describe("hosted, an address must be public HTTPS", () => {
  test.each([
    "http://example.com",
    "https://localhost",
    "https://LOCALHOST.",
    "https://app.localhost:8443",
    "https://ｌocalhost",
    "https://127.0.0.1",
    "https://127.1",
    "https://2130706433",
    "https://0x7f.0.0.1",
    "https://0177.0.0.1.",
    "https://10.0.0.1",
    "https://192.168.1.1",
    "https://169.254.0.1",
    "https://[::1]",
    "https://[::ffff:10.0.0.1]",
    "https://[fd00::1]",
    "https://build-server",
    "https://git.corp.internal",
    "https://printer.local",
    "https://router.home.arpa",
  ])("so %s is refused, though cw serve allows it", (url) => {
    expect(() => checkOutboundUrl(hosted, url)).toThrow("must be a public https address");
    expect(() => checkOutboundUrl(local, url)).not.toThrow();
  });

  test.each(["file:///etc/hosts", "ftp://example.com", "https://me:secret@example.com", "example.com"])(
    "and %s is refused everywhere",
    (url) => {
      for (const mode of [hosted, local]) expect(() => checkOutboundUrl(mode, url)).toThrow("url: must");
    },
  );

  test.each([
    "https://example.com",
    "https://git.example.co.uk:8443/a.git",
    "https://localhost.example.com",
    "https://1.example.com",
  ])("and %s is allowed", (url) => expect(() => checkOutboundUrl(hosted, url)).not.toThrow());

  test("on every route that takes one, before any request is made", async () => {
    const { api } = await createWorkspace();
    const [account] = (await api.call("GET /accounts")).items;
    const webhook = await api.call("POST /webhooks", { body: { name: "Chat", url: "https://hooks.example.com" } });
    const requests = recordRequests(gitHost);
    const url = "https://service.internal/a";
    for (const [route, id, field, body] of [
      ["POST /projects", undefined, "url", { name: "A" }],
      ["POST /accounts", undefined, "baseUrl", { name: "A", apiKey: "key" }],
      ["PATCH /accounts/{id}", account.id, "baseUrl", { apiKey: "key" }],
      ["POST /webhooks", undefined, "url", { name: "A" }],
      ["PATCH /webhooks/{id}", webhook.id, "url", {}],
    ]) {
      await expect(api.call(route, { id, body: { ...body, [field]: url } })).rejects.toMatchObject({
        status: 422,
        details: { fieldErrors: { [field]: [expect.stringContaining("service.internal is private")] } },
      });
    }
    const mcpServers = [{ type: "http", name: "tools", url }];
    await expect(api.call("POST /profiles", { body: { name: "A", mcpServers } })).rejects.toThrow("is private");
    await expect(api.call("POST /command-suggestions", { body: { name: "A", url } })).rejects.toThrow("is private");
    expect(requests).toEqual([]);
  });

  test("also when it was stored earlier", async () => {
    const workspace = await createWorkspace();
    await env.DB.prepare("UPDATE project SET url = 'https://git.internal/a.git' WHERE id = ?")
      .bind(workspace.project.id)
      .run();
    const requests = recordRequests(gitHost);
    await expect(workspace.initiative()).rejects.toThrow("git.internal is private");
    expect(requests).toEqual([]);
  });
});

describe("a redirect", () => {
  test("is never followed by the guarded fetch, whatever its caller asks", async () => {
    const requests = recordRequests(() => Response.redirect("https://service.internal/", 302));
    expect((await fetchOutbound(hosted, "https://example.com/", { redirect: "follow" })).status).toBe(302);
    expect(requests).toMatchObject([{ redirect: "manual" }]);
  });

  test.each(["https://git.internal/a.git", "http://git.example.com/a.git", "https://other.example.com/a.git"])(
    "from a git host to %s is refused",
    async (target) => {
      const { api } = await createWorkspace();
      const requests = recordRequests(() => Response.redirect(`${target}/info/refs`, 302));
      await expect(api.call("POST /projects", { body: { name: "A", url: REPOSITORY_URL } })).rejects.toThrow(
        `moved to ${target}`,
      );
      expect(requests).toHaveLength(1);
    },
  );

  test("within a git host is followed, but never by a credential", async () => {
    const { api } = await createWorkspace();
    const body = { name: "A", url: urlOf("trunk").replace(/\.git$/, "") };
    expect((await api.call("POST /projects", { body })).url).toBe(urlOf("trunk"));
    const requests = recordRequests(gitHost);
    await expect(api.call("POST /projects", { body: { ...body, credential: CREDENTIAL } })).rejects.toThrow(
      `moved to ${urlOf("trunk")}`,
    );
    expect(requests).toHaveLength(1);
  });
});
