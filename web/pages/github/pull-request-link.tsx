import { GitMerge, GitPullRequest, GitPullRequestClosed, GitPullRequestDraft } from "lucide-react";
import type { Initiative } from "../../../core/contracts/initiative.ts";
import { buttonClass } from "../../components/button.tsx";

const icons = { draft: GitPullRequestDraft, open: GitPullRequest, merged: GitMerge, closed: GitPullRequestClosed };

export default function PullRequestLink({ initiative: { pullRequest } }: { initiative: Initiative }) {
  if (!pullRequest) return null;
  const { number, url, state } = pullRequest;
  const Icon = icons[state];
  return (
    <a
      href={url}
      target="_blank"
      rel="noreferrer"
      aria-label={`Pull request #${number}, ${state}`}
      className={buttonClass()}
    >
      <Icon />#{number}
      <span className="font-normal text-muted-foreground max-md:hidden">{state}</span>
    </a>
  );
}
