import { roles } from "../../core/access.ts";
import type { Invitation, Member } from "../../core/contracts/team.ts";
import { action, type Group } from "../command.ts";
import { finder } from "../find.ts";
import { choice, integer, required, text } from "../flags.ts";
import { confirm } from "../terminal/input.ts";
import { fields } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";
import { auditTable, invitationTable, memberTable } from "../views/team.ts";
import { commandsOn, search, yes } from "./shared.ts";

const byLogin = ({ login }: Member | Invitation) => [login, `@${login}`];
const findMember = finder<Member>({ noun: "member", search: ({ api }) => api.all("GET /members"), names: byLogin });
const findInvitation = finder<Invitation>({
  noun: "invitation",
  search: ({ api }) => api.all("GET /invitations"),
  names: byLogin,
});
const onMember = commandsOn("<login>", findMember, { scoped: false });
const onInvitation = commandsOn("<login>", findInvitation, { scoped: false });

export const whoami = action({
  run: ({ api }) => api.call("GET /me"),
  show: ({ user, workspace, scopes, credential }) =>
    fields({
      User: user.login,
      Workspace: workspace?.name,
      Role: workspace?.role,
      Scopes: scopes.join(", "),
      Expires: credential.expiresAt ?? "never",
    }),
});

export const member: Group = {
  commands: {
    list: action({ summary: "List members", run: ({ api }) => api.all("GET /members"), show: memberTable }),
    invite: action({
      summary: "Invite a GitHub user",
      args: "<login>",
      options: { role: choice("--role <role>", "what they may do (default: member)", roles) },
      run: async ({ api, connection }, { login }, { role }) => ({
        ...(await api.call("POST /invitations", { body: { login, role } })),
        url: connection.url,
      }),
      show: ({ login, role, url }) =>
        safeLine(`Invited ${login} as ${role}. Ask them to sign in at ${url} within a week.`),
    }),
    invitations: action({
      summary: "List open invitations",
      run: ({ api }) => api.all("GET /invitations"),
      show: invitationTable,
    }),
    uninvite: onInvitation(
      "Withdraw an invitation",
      ({ api, id, item }) => api.call("DELETE /invitations/{id}", { id }).then(() => item),
      { show: ({ login }) => safeLine(`Withdrew the invitation of ${login}.`) },
    ),
    update: onMember("Change a member's role", ({ api, id }, body) => api.call("PATCH /members/{id}", { id, body }), {
      options: { role: required(choice("--role <role>", "what they may do", roles)) },
      show: ({ login, role }) => safeLine(`${login} is now ${role}.`),
    }),
    "remove|delete": onMember(
      "Remove a member, and revoke their tokens",
      async ({ api, id, item }, options) => {
        await confirm(safeLine(`Remove ${item.login}?`), options.yes);
        await api.call("DELETE /members/{id}", { id });
        return item;
      },
      { options: { yes }, show: ({ login }) => safeLine(`Removed ${login}.`) },
    ),
    leave: action({
      summary: "Leave the workspace",
      options: { yes },
      async run({ api }, _, options) {
        await confirm("Leave the workspace, and revoke your tokens for it?", options.yes);
        await api.call("DELETE /me/membership");
        return { left: true };
      },
      show: () => "You have left the workspace.",
    }),
  },
};

export const audit = action({
  options: {
    login: text("--user <login>", "only what this person did"),
    q: search,
    limit: integer("--limit <count>", "how many to show (default: 50)", 1, 200),
    page: integer("--page <number>", "older ones"),
  },
  run: async ({ api }, _, query) => (await api.call("GET /audit-entries", { query })).items,
  show: auditTable,
});
