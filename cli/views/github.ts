import type { GitHub, GitHubRepository, Installation, RepositoryChoice } from "../../core/contracts/github.ts";
import { status } from "../terminal/format.ts";
import { fields, paragraphs, table } from "../terminal/layout.ts";

export const installationTable = table<Installation>(
  {
    installation: ({ account }) => account,
    status: (row) => status(row.status),
    "linked by": ({ linkedBy }) => linkedBy,
  },
  "No installation is linked. Add a repository with `cw github add owner/name`.",
);

const repositoryTable = table<GitHubRepository>(
  { repository: ({ fullName }) => fullName, status: (row) => status(row.status) },
  "",
);

export const choiceTable = table<RepositoryChoice>(
  { repository: ({ fullName }) => fullName, project: ({ projectId }) => (projectId ? "yes" : "no") },
  "You can push to none of its repositories.",
);

type Overview = GitHub & { installations: Installation[]; repositories: GitHubRepository[] };

export function overview({ app, webhookUrl, installations, repositories }: Overview): string {
  if (!app) return "This server has no GitHub App. Its operator can create one with `cw github setup`.";
  const details = fields({
    App: app.name ?? app.id,
    Problem: app.problem,
    Install: app.installUrl,
    Webhook: webhookUrl ?? "none, as GitHub cannot reach this server; open pull requests are polled",
  });
  return paragraphs(details, installationTable(installations), repositoryTable(repositories));
}
