import { signInProblems } from "../../core/access.ts";
import { createClient } from "../../core/api/client.ts";
import { buttonClass } from "../components/button.tsx";
import { Form, type FormValues, TextField } from "../components/form.tsx";
import { Notice } from "../components/layout.tsx";
import { useApi } from "../data/queries.ts";
import { forgetToken, signInProblem, switchToken, tokenIn } from "../data/session.ts";
import { EntryCard } from "../pages/team/entry-card.tsx";

async function signIn(values: FormValues): Promise<void> {
  const given = values.text("token").trim();
  const token = tokenIn(given) ?? given;
  if (!/^[\w.~-]+$/.test(token)) throw new Error("That is neither a sign-in link nor a token.");
  await createClient({ url: location.origin, token, fetch: (url, init) => fetch(url, init) }).call("GET /status");
  switchToken(token);
}

function problemText(): string | undefined {
  return Object.entries(signInProblems).find(([problem]) => problem === signInProblem)?.[1];
}

export default function SignIn() {
  const { data: methods, error } = useApi("GET /sign-in-methods");
  const next = location.pathname + location.search;
  const withToken = (
    <Form submitLabel="Sign in" onSubmit={signIn}>
      <TextField name="token" label="Sign-in link or token" type="password" required />
    </Form>
  );
  return (
    <EntryCard title="Sign in to Coxswain">
      {problemText() && (
        <div role="alert">
          <Notice tone="error">{problemText()}</Notice>
        </div>
      )}
      {methods?.github && (
        <a
          href={`/auth/github?${new URLSearchParams({ next })}`}
          onClick={forgetToken}
          className={buttonClass("primary")}
        >
          Continue with GitHub
        </a>
      )}
      {methods?.github === false && (
        <p className="text-muted-foreground">
          {methods.local ? (
            <>
              Open the link that <code className="code">cw serve</code> printed, or paste it here.
            </>
          ) : (
            signInProblems.not_set_up
          )}
        </p>
      )}
      {methods?.github ? (
        <details>
          <summary className="text-muted-foreground">Use a token instead</summary>
          <div className="pt-3">{withToken}</div>
        </details>
      ) : (
        (methods || error) && withToken
      )}
    </EntryCard>
  );
}
