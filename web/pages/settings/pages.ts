import {
  Bot,
  Building2,
  Container,
  Cpu,
  FolderGit2,
  GitPullRequest,
  KeyRound,
  type LucideIcon,
  ScrollText,
  SlidersHorizontal,
  Stethoscope,
  Ticket,
  Users,
  Wallet,
  Webhook,
} from "lucide-react";
import { type ComponentType, lazy } from "react";

/** `ownersOnly` completes "Only owners can see …". */
type SettingsPage = { slug: string; label: string; icon: LucideIcon; Page: ComponentType; ownersOnly?: string };

const forOwners = (ownersOnly: string, load: Parameters<typeof lazy>[0]) => ({ ownersOnly, Page: lazy(load) });

/** Add a line to add a page at `/settings/<slug>`, in the menu and in Cmd+K. Build it from `parts.tsx`. */
export const settingsPages: SettingsPage[] = [
  { slug: "projects", label: "Projects", icon: FolderGit2, Page: lazy(() => import("./projects.tsx")) },
  { slug: "github", label: "GitHub", icon: GitPullRequest, Page: lazy(() => import("../github/github-settings.tsx")) },
  { slug: "accounts", label: "Accounts", icon: KeyRound, Page: lazy(() => import("./accounts.tsx")) },
  { slug: "profiles", label: "Profiles", icon: Bot, Page: lazy(() => import("../profiles/profiles.tsx")) },
  { slug: "runners", label: "Runners", icon: Cpu, Page: lazy(() => import("./runners.tsx")) },
  { slug: "containers", label: "Containers", icon: Container, Page: lazy(() => import("./containers.tsx")) },
  { slug: "budgets", label: "Budgets", icon: Wallet, Page: lazy(() => import("./budgets.tsx")) },
  { slug: "workspace", label: "Workspace", icon: Building2, Page: lazy(() => import("../team/workspace.tsx")) },
  { slug: "members", label: "Members", icon: Users, Page: lazy(() => import("../team/members.tsx")) },
  {
    slug: "audit-log",
    label: "Audit log",
    icon: ScrollText,
    ...forOwners("the audit log", () => import("../team/audit-log.tsx")),
  },
  {
    slug: "webhooks",
    label: "Webhooks",
    icon: Webhook,
    ...forOwners("webhooks", () => import("../team/webhooks.tsx")),
  },
  { slug: "tokens", label: "Tokens", icon: Ticket, Page: lazy(() => import("./tokens.tsx")) },
  { slug: "doctor", label: "Doctor", icon: Stethoscope, ...forOwners("these checks", () => import("./doctor.tsx")) },
  { slug: "preferences", label: "Preferences", icon: SlidersHorizontal, Page: lazy(() => import("./preferences.tsx")) },
];
