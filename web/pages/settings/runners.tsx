import { Link } from "@tanstack/react-router";
import { Cpu } from "lucide-react";
import { Tag } from "../../components/badge.tsx";
import { CopyField } from "../../components/copy-button.tsx";
import { Meter } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { StatusDot } from "../../components/status-dot.tsx";
import { useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";

function isolationOf(sandbox: string | null) {
  if (sandbox === "container") return "Each run has a container of its own";
  return sandbox ? `Runs are isolated with ${sandbox}` : "Runs can see this machine's files";
}

export default function Runners() {
  return (
    <>
      <SettingsSection title="Runners" description="The machines that agents run on. A slot holds one run at a time.">
        <Loaded
          query={useApi("GET /runners")}
          what="runners"
          skeleton="account-card"
          count={1}
          empty={{ icon: <Cpu />, title: "No runner is connected", description: "Tasks wait until one is." }}
        >
          {({ items }) =>
            items.map(({ id, name, slots, busySlots, sandbox }) => (
              <SettingsRow
                key={id}
                title={
                  <>
                    <StatusDot status="success" size="sm" label="Connected" />
                    {name}
                    {!sandbox && <Tag variant="warning">No sandbox</Tag>}
                  </>
                }
                detail={isolationOf(sandbox)}
              >
                <span className="text-xs text-muted-foreground tabular-nums">{`${busySlots} of ${slots} slots busy`}</span>
                <Meter label="Busy slots" value={busySlots} max={slots} tone="active" className="w-20" />
              </SettingsRow>
            ))
          }
        </Loaded>
      </SettingsSection>
      <SettingsSection
        title="Add a machine"
        description={
          <>
            Create a{" "}
            <Link to="/settings/{-$page}" params={{ page: "tokens" }} className="link">
              token
            </Link>{" "}
            with the runner scope, then run this on a machine that can reach this address.
          </>
        }
      >
        <div className="p-3">
          <CopyField label="Copy the command" text={`cw runner --url ${location.origin} --token <token>`} />
        </div>
      </SettingsSection>
    </>
  );
}
