import { useEffect, useState } from "react";
import { toast } from "sonner";
import type { Installation, RepositoryChoice } from "../../../core/contracts/github.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Form, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Notice } from "../../components/layout.tsx";
import { SkeletonCard } from "../../components/skeleton.tsx";
import { api, errorText } from "../../data/api.ts";
import { send } from "../../data/queries.ts";
import { type GitHubAccess, TokenField } from "./parts.tsx";

type Props = { installation: Installation; proof: GitHubAccess; onClose(): void };
type Listing = { choices: RepositoryChoice[] } | { problem: string };

export function PickDialog({ installation: { id, account }, proof, onClose }: Props) {
  const { token, needsToken, remember } = proof;
  const canAsk = Boolean(token) || !needsToken;
  const [listing, setListing] = useState<Listing>();
  useEffect(() => {
    if (!canAsk) return;
    setListing(undefined);
    api.call("POST /github/installations/{id}/choices", { id, body: { token } }).then(
      ({ items }) => setListing({ choices: items.filter(({ projectId }) => !projectId) }),
      (error: unknown) => setListing({ problem: errorText(error) }),
    );
  }, [id, token, canAsk]);

  async function pick(values: FormValues) {
    const command = (name: string) => values.optional(name) ?? undefined;
    const commands = { setupCommand: command("setupCommand"), verifyCommand: command("verifyCommand") };
    const body = { fullName: values.text("fullName"), ...commands, token };
    toast.success(`${(await send("POST /github/repositories", { body })).fullName} is a project`);
    onClose();
  }

  const problem = listing && "problem" in listing && listing.problem;
  const choices = listing && "choices" in listing ? listing.choices : undefined;
  return (
    <Dialog title={`Pick a repository of ${account}`} onClose={onClose} holdsInput>
      {!canAsk || problem ? (
        <Form
          submitLabel="Continue"
          onCancel={onClose}
          onSubmit={async (values) => remember(values.optional("token") ?? undefined)}
        >
          {problem && <Notice tone="error">{problem}</Notice>}
          <TokenField proof={proof} />
        </Form>
      ) : !choices ? (
        <SkeletonCard layout="line" count={3} />
      ) : choices.length === 0 ? (
        <p>Every repository there to which you can push is a project already. On GitHub, you can give the App more.</p>
      ) : (
        <Form submitLabel="Add project" onCancel={onClose} onSubmit={pick}>
          <SelectField
            name="fullName"
            label="Repository"
            options={choices.map(({ fullName }) => [fullName, fullName])}
          />
          <TextField name="setupCommand" label="Setup command" placeholder="npm ci" className="font-mono" />
          <TextField
            name="verifyCommand"
            label="Verify command"
            placeholder="npm test"
            className="font-mono"
            hint="Work is pushed only if this passes. Without one it is pushed unchecked."
          />
        </Form>
      )}
    </Dialog>
  );
}
