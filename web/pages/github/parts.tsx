import type { Installation } from "../../../core/contracts/github.ts";
import { TextField } from "../../components/form.tsx";
import { type Look, NameWithLook } from "../../components/status.tsx";

/** The GitHub token with which a member proves their access. One that they type is forgotten when the page closes. */
export type GitHubAccess = {
  needsToken: boolean;
  token: string | undefined;
  remember(token: string | undefined): void;
};

export function TokenField({ proof }: { proof: GitHubAccess }) {
  return (
    <TextField
      name="token"
      label="Your GitHub token"
      type="password"
      required={proof.needsToken}
      defaultValue={proof.token}
      hint={`${proof.needsToken ? "It" : "Only if your sign-in is refused. It"} shows what you can push to, and is not stored.`}
    />
  );
}

const looks: Record<Installation["status"], Look> = {
  active: { tone: "success", label: "Active" },
  suspended: { tone: "warning", label: "Suspended" },
  removed: { tone: "error", label: "No access" },
  unknown: { tone: "neutral", label: "GitHub did not answer" },
};

export const NameWithStatus = ({ name, status }: { name: string; status: Installation["status"] }) => (
  <NameWithLook name={name} look={looks[status]} />
);

/** Reads what GitHub put in the address when it sent the browser back, and takes it out so that it is used once. */
export function takeParameters(...names: string[]): Record<string, string | undefined> {
  const url = new URL(location.href);
  const taken = Object.fromEntries(names.map((name) => [name, url.searchParams.get(name) ?? undefined]));
  for (const name of names) url.searchParams.delete(name);
  if (url.href !== location.href) history.replaceState(history.state, "", url);
  return taken;
}
