import type { Finding } from "../../../core/contracts/diagnostics.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";

const badges = {
  ok: { variant: "success", children: "OK" },
  warning: { variant: "warning", children: "Warning" },
  problem: { variant: "error", children: "Problem" },
} as const;

/** Shows text between backticks as code. */
const withCode = (text: string) =>
  [...text.matchAll(/`([^`]+)`|[^`]+/g)].map(({ 0: plain, 1: code, index }) =>
    code ? (
      <code key={index} className="font-mono">
        {code}
      </code>
    ) : (
      plain
    ),
  );

function FindingRow({ subject, status, detail, remedy }: Finding) {
  return (
    <SettingsRow
      title={subject}
      detail={
        <>
          {withCode(detail)}
          {remedy && <div className="text-foreground">{withCode(remedy)}</div>}
        </>
      }
    >
      <Badge {...badges[status]} />
    </SettingsRow>
  );
}

export default function Doctor() {
  const diagnostics = useApi("GET /diagnostics");
  return (
    <SettingsSection
      title="Doctor"
      description="Checks the server and this workspace, and says how to mend what is wrong."
      action={
        <Button busy={diagnostics.isFetching} onClick={() => diagnostics.refetch()}>
          Check again
        </Button>
      }
    >
      <Loaded query={diagnostics} what="the checks" skeleton="project-card" count={5}>
        {({ findings }) =>
          findings.map((finding) => <FindingRow key={finding.subject + finding.detail} {...finding} />)
        }
      </Loaded>
    </SettingsSection>
  );
}
