import { exports } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { DEFAULT_ALLOWED_HOSTS } from "../../core/sandbox/egress.ts";
import { commandTask } from "../support/initiatives.js";
import { createWorkspace } from "./support/workspace.js";

const GATEWAY = "http://coxswain.internal";

const egress = (allowedHosts, kind = "run") =>
  exports.ContainerEgress({ props: { kind, sandbox: "gone", size: "standard-2", allowedHosts } });

/** Records what would have left the Worker. */
function internet(answer = () => new Response("fetched")) {
  const requests = [];
  vi.stubGlobal("fetch", async (url, init) => {
    requests.push(new Request(url, init));
    return answer();
  });
  return requests;
}

test("only allowed hosts are reached, over https, and a redirect is not followed", async () => {
  const requests = internet(() => Response.redirect("https://elsewhere.example.net/", 302));
  const statusOf = async (url) =>
    (await egress(["example.com", "*.example.org"]).fetch(url, { redirect: "manual" })).status;
  for (const url of ["http://example.com/a?b", "https://EXAMPLE.com./", "https://a.b.example.org/"])
    expect(await statusOf(url), url).toBe(302);
  for (const host of ["a.example.com", "example.org", "badexample.org", "example.com.example.net", "example.com:8443"])
    expect(await statusOf(`https://${host}/`), host).toBe(403);
  expect(requests.map(({ url, redirect }) => `${redirect} ${url}`)).toEqual([
    "manual https://example.com/a?b",
    "manual https://example.com./",
    "manual https://a.b.example.org/",
  ]);
});

test("a registry's downloads on a shared host can be read, and nothing else there", async () => {
  internet();
  const statusOf = async (place, { method, hosts = DEFAULT_ALLOWED_HOSTS } = {}) =>
    (await egress(hosts).fetch(`https://${place}`, { method })).status;
  const bucket = "storage.googleapis.com/proxy-golang-org-prod";
  for (const place of [
    `${bucket}/8e29-example.org:api-v1.0.0.zip?Signature=a%2Fb`,
    "plugins-artifacts.gradle.org/a.pom",
    "repo.hex.pm/tarballs/jason-1.4.4.tar",
    "builds.hex.pm/installs/hex-1.x.csv",
    "services.gradle.org/distributions/gradle-9.0-bin.zip",
    "github.com/gradle/gradle-distributions/releases/download/v9.0.0/gradle-9.0-bin.zip",
    "release-assets.githubusercontent.com/github-production-release-asset/696192900/a",
  ])
    expect(await statusOf(place), place).toBe(200);
  for (const place of [`${bucket}-2/a`, `${bucket}/../other/a`, `${bucket}/..%2Fother/a`, "github.com/acme/app"])
    expect(await statusOf(place), place).toBe(403);
  expect(await statusOf(`${bucket}/a`, { method: "PUT" })).toBe(403);
  expect(await statusOf(`${bucket}/a`, { hosts: ["pypi.org"] })).toBe(403);
});

test("even with every host allowed, private addresses are not", async () => {
  const requests = internet();
  for (const host of ["localhost", "127.0.0.1", "[::1]", "db.internal"])
    expect((await egress(["*"]).fetch(`http://${host}/`)).status, host).toBe(502);
  expect(requests).toEqual([]);
  expect(await (await egress(["*"]).fetch("https://example.com/")).text()).toBe("fetched");
});

test("a run's container reaches its gateways, but neither the API nor a check of its own", async () => {
  const workspace = await createWorkspace();
  await workspace.initiative({ tasks: [commandTask("a")] });
  const run = await (await workspace.runner()).next();
  const asRun = { method: "POST", headers: { authorization: `Bearer ${run.token}` } };
  const check = `/checks/${crypto.randomUUID()}`;
  expect((await egress([]).fetch(`${GATEWAY}/run/heartbeat`, asRun)).status).toBe(200);
  expect((await egress([]).fetch(`${GATEWAY}/api/v1/status`, { headers: workspace.headers })).status).toBe(403);
  expect((await egress([]).fetch(`${GATEWAY}/run${check}`, asRun)).status).toBe(403);
  expect((await run.request(check, { method: "POST" })).status).toBe(404);
  expect((await egress([], "check").fetch(`${GATEWAY}/run/spec`)).status).toBe(401);
});

test("a project's allow-list starts with the registries, and can be changed and reset", async () => {
  const { api, project } = await createWorkspace();
  const { id } = project;
  const edit = (body) => api.call("PATCH /projects/{id}/container", { id, body });
  const defaults = { allowedHosts: DEFAULT_ALLOWED_HOSTS, usesDefaultHosts: true };
  expect(await api.call("GET /projects/{id}/container", { id })).toMatchObject({ ...defaults, reuseSetup: true });
  await edit({ allowedHosts: [" Example.com", "example.com", "*.example.org"] });
  expect(await edit({ reuseSetup: false })).toMatchObject({ allowedHosts: ["example.com", "*.example.org"] });
  for (const host of ["https://example.com", "example.com/a", "example.com:80", "ex*.com", "10.0.0.1", ""])
    await expect(edit({ allowedHosts: [host] }), host).rejects.toThrow(/must be a host name/);
  expect(await edit({ allowedHosts: null })).toMatchObject({ ...defaults, reuseSetup: false });
});

test("a server without containers says so, and doctor names what is missing", async () => {
  const { api } = await createWorkspace({ account: false });
  expect(await api.call("GET /containers")).toMatchObject({ runOn: "runners", ceiling: 0, slots: 0 });
  await expect(api.call("PATCH /containers", { body: { runOn: "containers" } })).rejects.toThrow(/has no containers/);
  const { findings } = await api.call("GET /diagnostics");
  const bySubject = Object.fromEntries(findings.map((finding) => [finding.subject, finding]));
  expect(bySubject).toMatchObject({
    Database: { status: "ok" },
    Storage: { status: "ok" },
    Runners: { status: "problem", remedy: expect.stringContaining("cw runner") },
    Accounts: { status: "warning", remedy: expect.stringContaining("cw account add") },
    "Project Sample": { status: "ok" },
  });
});
