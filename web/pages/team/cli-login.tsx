import { useSearch } from "@tanstack/react-router";
import { CircleCheck } from "lucide-react";
import { useState } from "react";
import { loginCode } from "../../../core/access.ts";
import { EmptyState } from "../../components/empty-state.tsx";
import { ErrorState } from "../../components/error-state.tsx";
import { Form, type FormValues, TextField } from "../../components/form.tsx";
import { Notice, PageHeader } from "../../components/layout.tsx";
import { send, useApi } from "../../data/queries.ts";

const MAX_MACHINE_CHARS = 100;

const digitsOf = (code: string) => code.toUpperCase().replace(/[\s-]/g, "");

export default function CliLogin() {
  const { hash = "", machine = "a terminal" } = useSearch({ from: "/cli-login" });
  const [approved, setApproved] = useState(false);
  return (
    <>
      <PageHeader title="Sign in a terminal" />
      {approved ? (
        <EmptyState icon={<CircleCheck />} title="The terminal is signed in" description="You can close this page." />
      ) : /^[0-9a-f]{64}$/.test(hash) ? (
        <Approval hash={hash} machine={machine.slice(0, MAX_MACHINE_CHARS)} onApproved={() => setApproved(true)} />
      ) : (
        <ErrorState message="This link is not whole. Copy it again from cw login." />
      )}
    </>
  );
}

function Approval({ hash, machine, onApproved }: { hash: string; machine: string; onApproved(): void }) {
  const me = useApi("GET /me").data;
  async function approve(values: FormValues) {
    // The user must type the code, so that merely clicking a link from someone else cannot approve that person's login.
    if (digitsOf(values.text("code")) !== digitsOf(loginCode(hash)))
      throw new Error("That is not the code of the terminal that made this link.");
    await send("POST /logins", { body: { name: `cw login on ${machine}`, hash } });
    onApproved();
  }
  return (
    <div className="overflow-y-auto p-4 md:py-10">
      <div className="card mx-auto grid max-w-md grid-cols-1 gap-4 p-6">
        <p className="wrap-anywhere">
          The terminal will act as <strong>{me?.user.login}</strong> in <strong>{me?.workspace?.name}</strong> for up to
          90 days, with the scopes {me?.scopes.join(", ")}.
        </p>
        <Notice tone="warning">
          Go on only if you have just run cw login yourself. Never enter a code that someone sent you.
        </Notice>
        <Form submitLabel="Approve" onSubmit={approve}>
          <TextField name="code" label="Code in your terminal" placeholder="XXXX-XXXX" className="font-mono" required />
        </Form>
      </div>
    </div>
  );
}
