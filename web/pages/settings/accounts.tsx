import { KeyRound, Plus } from "lucide-react";
import { useState } from "react";
import type { Account } from "../../../core/contracts/workspace.ts";
import { Button } from "../../components/button.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { FormDialog } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { type Look, LookBadge, LookDot } from "../../components/status.tsx";
import { send, useAction, useAll } from "../../data/queries.ts";
import { formatDateTime, useNow } from "../../lib/time.ts";
import { AccountDialog } from "./account-dialog.tsx";
import { SettingsRow, SettingsSection } from "./parts.tsx";

const looks: Record<Account["status"], Look> = {
  active: { tone: "success", label: "Healthy" },
  exhausted: { tone: "warning", label: "Exhausted" },
  invalid: { tone: "error", label: "Invalid" },
};
const problems = {
  rate_limited: "Rate limited",
  no_credit: "Out of credit",
  bad_key: "The key was refused",
  refused: "The provider refuses this account",
};

export default function Accounts() {
  const accounts = useAll("GET /accounts");
  const [adding, setAdding] = useState(false);
  return (
    <SettingsSection
      title="Accounts"
      description="Model API keys, used in this order. When one reaches a limit, work moves to the next."
      action={
        <Button variant="primary" icon={<Plus />} onClick={() => setAdding(true)}>
          Add key
        </Button>
      }
    >
      <Loaded query={accounts} what="accounts" skeleton="account-card" count={3}>
        {(items) =>
          items.length === 0 ? (
            <EmptyState
              icon={<KeyRound />}
              title="No accounts yet"
              description="Agents need a key. Tasks that only run a command do not."
            />
          ) : (
            items.map((account) => <AccountRow key={account.id} account={account} />)
          )
        }
      </Loaded>
      {adding && <AccountDialog onClose={() => setAdding(false)} />}
    </SettingsSection>
  );
}

function AccountRow({ account }: { account: Account }) {
  const { id, name, problem, exhaustedUntil } = account;
  const [dialog, setDialog] = useState<"edit" | "remove">();
  const close = () => setDialog(undefined);
  const reactivate = useAction("PATCH /accounts/{id}");
  // No event marks the end of a rate limit.
  const now = useNow(exhaustedUntil ? 1000 : null);
  const status = exhaustedUntil && Date.parse(exhaustedUntil) <= now ? "active" : account.status;
  const trouble =
    status !== "active" &&
    problem &&
    problems[problem] + (exhaustedUntil ? ` until ${formatDateTime(exhaustedUntil)}` : "");
  return (
    <SettingsRow
      title={
        <>
          <LookDot look={looks[status]} size="sm" />
          {name}
          {status !== "active" && <LookBadge look={looks[status]} />}
        </>
      }
      detail={`${trouble || "Healthy"} · ${account.baseUrl ?? "api.anthropic.com"}`}
    >
      {status !== "active" && (
        <Button busy={reactivate.isPending} onClick={() => reactivate.mutate({ id, body: {} })}>
          Try again
        </Button>
      )}
      <Menu
        label={`More for ${name}`}
        items={[
          { label: "Edit", onSelect: () => setDialog("edit") },
          { label: "Remove", danger: true, onSelect: () => setDialog("remove") },
        ]}
      />
      {dialog === "edit" && <AccountDialog account={account} onClose={close} />}
      {dialog === "remove" && (
        <FormDialog
          title={`Remove ${name}?`}
          submitLabel="Remove"
          danger
          onClose={close}
          onSubmit={() => send("DELETE /accounts/{id}", { id })}
        >
          Its key is deleted. Agents move to another account, or wait for one.
        </FormDialog>
      )}
    </SettingsRow>
  );
}
