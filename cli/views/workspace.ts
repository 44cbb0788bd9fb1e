import type { Account, Project, Runner, Workspace } from "../../core/contracts/workspace.ts";
import { formatSpend, plural } from "../../core/text.ts";
import { shortId, status } from "../terminal/format.ts";
import { type Cell, fields, table } from "../terminal/layout.ts";
import { colors, safeLine } from "../terminal/output.ts";

export const verifyCell = (project: Project): Cell =>
  project.verifyCommand ?? { text: "none: work merges unverified", paint: colors.yellow };

export const projectTable = table<Project>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    repository: ({ path, url }) => path ?? url,
    base: ({ defaultBranch }) => defaultBranch,
    verify: verifyCell,
  },
  "No projects. Add one with `cw project add`.",
);

export const projectDetails = (project: Project) =>
  fields({
    Project: project.name,
    Id: project.id,
    Repository: project.path ?? project.url,
    Base: project.defaultBranch,
    Setup: project.setupCommand,
    Verify: verifyCell(project),
    Preview: project.previewCommand,
    Timeouts: `${project.verifyTimeoutSeconds} s to set up or verify, ${project.taskTimeoutSeconds} s a task`,
    "Commits by": project.signOff ? `${project.commitAuthor}, signed off` : project.commitAuthor,
    Credential: project.hasCredential ? "stored" : null,
  });

export const accountTable = table<Account>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    status: (account) => status(account.status),
    problem: ({ problem, exhaustedUntil }) => problem && problem + (exhaustedUntil ? ` until ${exhaustedUntil}` : ""),
    "base url": ({ baseUrl }) => baseUrl,
    auth: ({ authScheme }) => authScheme,
    "anthropic workspace": ({ anthropicWorkspaceId }) => anthropicWorkspaceId,
    fingerprint: ({ keyFingerprint }) => keyFingerprint,
  },
  "No accounts. Add one with `cw account add`.",
);

export const accountLine = (account: Account) =>
  safeLine(`Account ${account.name} (${shortId(account.id)}): ${account.status}`);

export const monthSpend = (workspace: Workspace) =>
  formatSpend({
    spentUsd: workspace.spentThisMonthUsd,
    estimatedUsd: workspace.estimatedThisMonthUsd,
    budgetUsd: workspace.monthlyBudgetUsd,
  });

export const workspaceDetails = (workspace: Workspace) =>
  fields({
    Workspace: workspace.name,
    "This month": monthSpend(workspace),
    "Output kept": workspace.outputRetentionDays === null ? "for good" : plural(workspace.outputRetentionDays, "day"),
  });

export const runnerTable = table<Runner>(
  {
    runner: ({ name }) => name,
    busy: ({ busySlots, slots }) => `${busySlots}/${slots}`,
    sandbox: ({ sandbox }) => sandbox ?? { text: "none", paint: colors.yellow },
  },
  "No runner is connected, so nothing can run. Add one with `cw runner`.",
);
