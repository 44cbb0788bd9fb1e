import { ScrollText } from "lucide-react";
import { useState } from "react";
import type { AuditEntry } from "../../../core/contracts/team.ts";
import { Tag } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { Age, FilterInput } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { usePages } from "../../data/queries.ts";
import { useDebounced } from "../../lib/hooks.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";

export default function AuditLog() {
  const [filter, setFilter] = useState("");
  const q = useDebounced(filter, 200) || undefined;
  const entries = usePages("GET /audit-entries", { query: { q } }, { keepPrevious: true });
  return (
    <SettingsSection
      title="Audit log"
      description="Who changed what, the newest first. It names the fields that were sent, and never holds a key or a secret."
      action={<FilterInput label="Filter the log" onChange={setFilter} className="w-44" />}
    >
      <Loaded
        query={entries}
        what="the audit log"
        skeleton="account-card"
        count={4}
        empty={{ icon: <ScrollText />, title: q ? "Nothing matches" : "Nothing has been changed yet" }}
      >
        {(items) => items.map((entry) => <Entry key={entry.id} entry={entry} />)}
      </Loaded>
      {entries.more && (
        <Button variant="ghost" className="m-2" onClick={entries.more}>
          Show older
        </Button>
      )}
    </SettingsSection>
  );
}

type EntryProps = { entry: AuditEntry };

function Entry({ entry: { summary, subject, path, login, via, tokenId, fields, status, createdAt } }: EntryProps) {
  return (
    <SettingsRow
      title={
        <>
          <span title={path}>{summary}</span>
          <span className="font-normal text-muted-foreground">{subject}</span>
          {status === null && <Tag variant="warning">unfinished</Tag>}
        </>
      }
      detail={[tokenId ? `${login}, with the token ${via}` : login, fields.join(", ")].filter(Boolean).join(" · ")}
    >
      <span className="text-xs text-muted-foreground">
        <Age time={createdAt} />
      </span>
    </SettingsRow>
  );
}
