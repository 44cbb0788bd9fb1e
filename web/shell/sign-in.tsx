import { createClient } from "../../core/api/client.ts";
import { Form, type FormValues, TextField } from "../components/form.tsx";
import { switchToken, tokenIn } from "../data/session.ts";
import { useTitle } from "../lib/hooks.ts";

async function signIn(values: FormValues): Promise<void> {
  const given = values.text("token").trim();
  const token = tokenIn(given) ?? given;
  if (!/^[\w.~-]+$/.test(token)) throw new Error("That is neither a sign-in link nor a token.");
  await createClient({ url: location.origin, token, fetch: (url, init) => fetch(url, init) }).call("GET /status");
  switchToken(token);
}

export default function SignIn() {
  useTitle("Sign in");
  return (
    <main className="grid min-h-dvh place-items-center p-4">
      <div className="card grid w-full max-w-sm gap-5 p-6">
        <img src="/icon.svg" alt="" className="size-8" />
        <div>
          <h1 className="text-lg font-semibold">Sign in to Coxswain</h1>
          <p className="mt-1 text-muted-foreground">
            Open the link that <code className="code">cw serve</code> printed, or paste it here.
          </p>
        </div>
        <Form submitLabel="Sign in" onSubmit={signIn}>
          <TextField name="token" label="Sign-in link or token" type="password" required />
        </Form>
      </div>
    </main>
  );
}
