/** The fields that an ACP agent and an MCP server have in common. Their names begin with `prefix`. */
import type { AcpAgent } from "../../../core/contracts/profile.ts";
import { FieldRow, type FormValues, TextAreaField, TextField } from "../../components/form.tsx";

function pairsOf(values: FormValues, name: string): Record<string, string> {
  const pairs = values.lines(name).map((line) => {
    const at = line.indexOf("=");
    if (at < 1) throw new Error("Write each variable, header and secret as NAME=value, on a line of its own.");
    return [line.slice(0, at).trim(), line.slice(at + 1)];
  });
  return Object.fromEntries(pairs);
}

/** The secrets that the form gives, or undefined to keep the stored ones. */
export function secretsOf(values: FormValues, prefix: string) {
  const secrets = pairsOf(values, `${prefix}.secrets`);
  return Object.keys(secrets).length > 0 || values.checked(`${prefix}.clearSecrets`) ? secrets : undefined;
}

export const programOf = (values: FormValues, prefix: string) => ({
  command: values.text(`${prefix}.command`),
  args: values.lines(`${prefix}.args`),
  env: pairsOf(values, `${prefix}.env`),
  secrets: secretsOf(values, prefix),
});

export const LinesField = ({ lines, ...props }: Parameters<typeof TextAreaField>[0] & { lines?: string[] | null }) => (
  <TextAreaField rows={2} className="font-mono" spellCheck={false} defaultValue={lines?.join("\n")} {...props} />
);

type SecretsProps = { prefix: string; label: string; placeholder: string; stored?: string[] };

export function SecretsField({ prefix, label, placeholder, stored = [] }: SecretsProps) {
  const clear = (
    <>
      {`Stored: ${stored.join(", ")}. Leave it empty to keep them, or `}
      <label className="inline-flex items-center gap-1">
        <input type="checkbox" name={`${prefix}.clearSecrets`} /> remove them
      </label>
    </>
  );
  const hint = stored.length > 0 ? clear : "Stored encrypted, and never shown again.";
  return (
    <LinesField name={`${prefix}.secrets`} label={label} placeholder={placeholder} autoComplete="off" hint={hint} />
  );
}

type ProgramProps = {
  prefix: string;
  example: string;
  program?: Pick<AcpAgent, "command" | "args" | "env" | "secretNames"> | null;
};

export function ProgramFields({ prefix, example, program }: ProgramProps) {
  return (
    <>
      <FieldRow>
        <TextField
          name={`${prefix}.command`}
          label="Program"
          hint="Found on the runner's PATH. It runs in the sandbox."
          required
          className="font-mono"
          placeholder={example}
          defaultValue={program?.command}
        />
        <LinesField name={`${prefix}.args`} label="Arguments" placeholder="One on each line" lines={program?.args} />
      </FieldRow>
      <FieldRow>
        <LinesField
          name={`${prefix}.env`}
          label="Variables"
          placeholder="NAME=value"
          lines={Object.entries(program?.env ?? {}).map((pair) => pair.join("="))}
        />
        <SecretsField
          prefix={prefix}
          label="Secret variables"
          placeholder="API_KEY=value"
          stored={program?.secretNames}
        />
      </FieldRow>
    </>
  );
}
