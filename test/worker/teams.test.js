import { env } from "cloudflare:workers";
import { beforeAll, describe, expect, test } from "vitest";
import { createTeam, github, newLogin, setUpSignIn, signIn, tokenFor, withSettings } from "./support/team.js";

beforeAll(setUpSignIn);

const refusal = (status) => expect.objectContaining({ status });

describe("workspaces", () => {
  test("are switched between in a browser, while a window that names one stays in it", async () => {
    const { id: first, owner } = await createTeam("First");
    const token = await tokenFor(owner, ["admin"]);
    const second = await owner.call("POST /workspaces", { body: { name: "Second" } });
    expect(await owner.call("GET /me")).toMatchObject({ workspace: second, workspaces: [{ id: first }, second] });
    expect(await (await owner.request(`/workspace?workspace=${first}`)).json()).toMatchObject({ name: "First" });
    expect((await token.call("GET /me")).workspaces).toMatchObject([{ id: first }]);
    await owner.call("PUT /me/workspace", { body: { workspaceId: first } });
    expect((await owner.call("GET /workspace")).name).toBe("First");
  });

  test("always keep an owner, even when two step down at once", async () => {
    const team = await createTeam();
    const [{ id }] = (await team.owner.call("GET /members")).items;
    await expect(team.owner.call("DELETE /me/membership")).rejects.toThrow("needs an owner");
    await expect(team.owner.call("PATCH /members/{id}", { id, body: { role: "member" } })).rejects.toThrow(
      "needs an owner",
    );
    const other = await team.add("owner");
    await Promise.allSettled([team.owner, other].map((person) => person.call("DELETE /me/membership")));
    const left = await env.DB.prepare("SELECT role FROM member WHERE workspace_id = ?").bind(team.id).raw();
    expect(left).toEqual([["owner"]]);
  });
});

describe("an invitation", () => {
  test("is for one GitHub account, whoever comes to hold its name, and is good once", async () => {
    const { owner } = await createTeam("Crew");
    const account = github.addAccount("wanted");
    const { id } = await owner.call("POST /invitations", { body: { login: "@Wanted", role: "viewer" } });
    account.login = "renamed";
    github.addAccount("wanted");
    const [squatter, invitee] = [await signIn("wanted"), await signIn("renamed")];
    await expect(squatter.call("POST /me/invitations/{id}/accept", { id })).rejects.toEqual(refusal(404));
    expect((await invitee.call("GET /me")).invitations).toEqual([
      { id, workspaceName: "Crew", role: "viewer", invitedBy: owner.login },
    ]);
    await invitee.call("POST /me/invitations/{id}/accept", { id });
    expect(await invitee.call("GET /me")).toMatchObject({
      workspace: { role: "viewer" },
      scopes: ["read"],
      invitations: [],
    });
    await expect(owner.call("POST /invitations", { body: { login: "renamed" } })).rejects.toEqual(refusal(409));
    await invitee.call("DELETE /me/membership");
    await expect(invitee.call("POST /me/invitations/{id}/accept", { id })).rejects.toEqual(refusal(404));
  });

  test("needs a person who exists", async () => {
    const { owner } = await createTeam();
    github.addAccount("some-company", { type: "Organization" });
    for (const login of ["no-such-user", "some-company"])
      await expect(owner.call("POST /invitations", { body: { login } })).rejects.toThrow(`no user named "${login}"`);
  });

  test("ends when it is withdrawn, declined or old, or its sender is no longer an owner", async () => {
    const team = await createTeam();
    const sender = await team.add("owner");
    const invitee = await signIn();
    const endings = [
      (id) => team.owner.call("DELETE /invitations/{id}", { id }),
      (id) => invitee.call("DELETE /me/invitations/{id}", { id }),
      (id) =>
        env.DB.prepare("UPDATE invitation SET expires_at = '2020-01-01T00:00:00.000Z' WHERE id = ?").bind(id).run(),
      () => team.owner.call("PATCH /members/{id}", { id: sender.memberId, body: { role: "member" } }),
    ];
    for (const end of endings) {
      const { id } = await sender.call("POST /invitations", { body: { login: invitee.login } });
      await end(id);
      await expect(invitee.call("POST /me/invitations/{id}/accept", { id })).rejects.toEqual(refusal(404));
      expect((await team.owner.call("GET /invitations")).items).toEqual([]);
    }
  });
});

test("a removed member's tokens stay dead when they come back", async () => {
  const team = await createTeam();
  const member = await team.add("member");
  const token = await tokenFor(member, ["write"]);
  await team.owner.call("DELETE /members/{id}", { id: member.memberId });
  await expect(member.call("GET /status")).rejects.toEqual(refusal(403));
  await team.add("member", member.login);
  await member.call("GET /status");
  await expect(token.call("GET /status")).rejects.toThrow("revoked");
});

describe("the audit log", () => {
  test("says who changed what and how, holds no secret, and leaves out reads and refusals", async () => {
    const team = await createTeam("Crew");
    const { owner } = team;
    const member = await team.add("member", newLogin());
    const token = await tokenFor(owner, ["admin"], { name: "Deploys" });
    const account = await token.call("POST /accounts", { body: { name: "Main", apiKey: "made-up-secret-key" } });
    await owner.call("PATCH /workspace", { body: { monthlyBudgetUsd: 50 } });
    await owner.call("GET /status");
    await expect(owner.call("DELETE /accounts/{id}", { id: "absent" })).rejects.toEqual(refusal(404));
    await owner.call("DELETE /members/{id}", { id: member.memberId });
    await owner.call("GET /workspace/export");
    await owner.call("DELETE /accounts/{id}", { id: account.id });

    const { items } = await owner.call("GET /audit-entries");
    const byOwner = { login: owner.login, via: "browser" };
    expect(items.toReversed()).toMatchObject([
      { ...byOwner, action: "POST /workspaces", subject: "Crew" },
      { ...byOwner, action: "POST /invitations", subject: member.login, fields: ["login", "role=member"] },
      { login: member.login, summary: "Join a workspace" },
      { ...byOwner, action: "POST /tokens", subject: "Deploys", fields: ["name", "scopes=admin"] },
      {
        login: owner.login,
        via: "Deploys",
        tokenId: token.id,
        subjectId: account.id,
        fields: ["name", "apiKey"],
        status: 201,
      },
      { ...byOwner, action: "PATCH /workspace", fields: ["monthlyBudgetUsd=50"] },
      { ...byOwner, summary: "Remove a member", subject: member.login, status: 204 },
      { ...byOwner, action: "GET /workspace/export" },
      { ...byOwner, summary: "Remove an account", subject: "Main", status: 204 },
    ]);
    for (const secret of ["made-up-secret-key", token.token]) expect(JSON.stringify(items)).not.toContain(secret);
  });

  test("cannot be skipped: while it cannot be written, nothing changes", async () => {
    const { owner } = await createTeam("Crew");
    await env.DB.exec("CREATE TRIGGER no_audit BEFORE INSERT ON audit_entry BEGIN SELECT RAISE(FAIL, 'down'); END");
    const { status } = await owner.request("/workspace", { method: "PATCH", body: '{"name":"Other"}' });
    await env.DB.exec("DROP TRIGGER no_audit");
    expect([status, (await owner.call("GET /workspace")).name]).toEqual([500, "Crew"]);
  });
});

test("the audit log keeps its entries for a year, or for CW_AUDIT_DAYS", async () => {
  const [{ id, owner }, neighbour] = [await createTeam(), await createTeam()];
  const age = (workspaceId, days) =>
    env.DB.prepare("UPDATE audit_entry SET created_at = ? WHERE workspace_id = ?")
      .bind(new Date(Date.now() - days * 86_400_000).toISOString(), workspaceId)
      .run();
  async function totalAfterChange() {
    await owner.call("PATCH /workspace", { body: { name: "Renamed" } });
    return (await owner.call("GET /audit-entries")).total;
  }
  await age(id, 364);
  expect(await totalAfterChange()).toBe(2);
  await age(id, 366);
  expect(await totalAfterChange()).toBe(1);
  withSettings({ CW_AUDIT_DAYS: "30" });
  await Promise.all([age(id, 31), age(neighbour.id, 31)]);
  expect(await totalAfterChange()).toBe(1);
  expect((await neighbour.owner.call("GET /audit-entries")).total).toBe(1);
});
