import { KeyRound } from "lucide-react";
import type { Account } from "../../../core/contracts/workspace.ts";
import { Button } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { type Look, NameWithLook } from "../../components/status.tsx";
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
  bad_workspace: "The key needs the id of an Anthropic workspace that it can use",
};

export default function Accounts() {
  const accounts = useAll("GET /accounts");
  return (
    <SettingsSection
      title="Accounts"
      description="Model API keys, used in this order. When one reaches a limit, work moves to the next."
      add={{ label: "Add key", dialog: (onClose) => <AccountDialog onClose={onClose} /> }}
    >
      <Loaded
        query={accounts}
        what="accounts"
        skeleton="account-card"
        count={3}
        empty={{
          icon: <KeyRound />,
          title: "No accounts yet",
          description: "Agents need a key. Tasks that only run a command do not.",
        }}
      >
        {(items) => items.map((account) => <AccountRow key={account.id} account={account} />)}
      </Loaded>
    </SettingsSection>
  );
}

function AccountRow({ account }: { account: Account }) {
  const { id, name, problem, exhaustedUntil } = account;
  const reactivate = useAction("PATCH /accounts/{id}");
  // No event marks the end of a rate limit, so a clock updates the row.
  const now = useNow(exhaustedUntil ? 1000 : null);
  const status = exhaustedUntil && Date.parse(exhaustedUntil) <= now ? "active" : account.status;
  const trouble =
    status !== "active" &&
    problem &&
    problems[problem] + (exhaustedUntil ? ` until ${formatDateTime(exhaustedUntil)}` : "");
  const destination = [
    account.baseUrl ?? "api.anthropic.com",
    account.anthropicWorkspaceId,
    account.authScheme === "bearer" && "bearer token",
  ];
  return (
    <SettingsRow
      title={<NameWithLook name={name} look={looks[status]} />}
      detail={[trouble || "Healthy", ...destination].filter(Boolean).join(" · ")}
    >
      {status !== "active" && <Button {...reactivate.button({ id, body: {} })}>Try again</Button>}
      <Menu
        label={`More for ${name}`}
        items={[
          { label: "Edit", dialog: (onClose) => <AccountDialog account={account} onClose={onClose} /> },
          confirmation("Remove", name, "Its key is deleted. Agents move to another account, or wait for one.", () =>
            send("DELETE /accounts/{id}", { id }),
          ),
        ]}
      />
    </SettingsRow>
  );
}
