/** Who may use this server at all: the operator's list in CW_ALLOWED_USERS, which is empty until they write it. */

type Person = { login: string; githubId: number | null };

const entries = (env: Env) => (env.CW_ALLOWED_USERS ?? "").toLowerCase().split(/[\s,]+/);

/** Whether the operator's list names this person, which also lets them create workspaces. */
export const isListed = (env: Env, { login, githubId }: Person) =>
  githubId !== null &&
  entries(env).some((entry) => ["*", `id:${githubId}`, login.toLowerCase()].includes(entry.replace(/^@/, "")));

/** Whether this person may be a member. A user without a GitHub account is a built-in owner, who always may. */
export const mayJoin = (env: Env, person: Person) =>
  person.githubId === null || isListed(env, person) || entries(env).includes("+invited");

export const notAdmitted = ({ login }: Person) =>
  `Sign-up on this server is closed, and ${login} is not on its list. Its operator can add the name to CW_ALLOWED_USERS.`;
