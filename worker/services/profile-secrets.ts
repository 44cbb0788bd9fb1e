import type { GivenAcpAgent, GivenMcpServer, ProfileEdit } from "../../core/contracts/profile.ts";
import { invalid } from "../../core/errors.ts";
import { OWN_SERVER } from "../../core/profiles.ts";
import type { ProfileRow } from "../../core/tables/profile.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import type { Scope } from "../../durable-objects/shared/database.ts";

type Secrets = Record<string, string>;
type Parts = Pick<ProfileRow, "mcpServers" | "acp" | "sealedSecrets">;
type Destination = { url: string } | { command: string; args: string[] };

/** Secrets are filed under their server's name, and the ACP agent's under the one name that no server may have. */
export const ACP_AGENT = OWN_SERVER;

export async function unsealSecrets(scope: Scope, { sealedSecrets }: Parts): Promise<Map<string, Secrets>> {
  return new Map(sealedSecrets ? JSON.parse(await unseal(scope, sealedSecrets)) : []);
}

const destinationOf = (part: Destination) => ("url" in part ? part.url : JSON.stringify([part.command, part.args]));

/** The MCP servers and the ACP agent after an edit, with their secrets taken out and sealed. */
export async function sealSecrets(scope: Scope, stored: Parts, edit: ProfileEdit): Promise<Parts> {
  if (edit.mcpServers === undefined && edit.acp === undefined) return stored;
  const givesAll = edit.mcpServers?.every(({ secrets }) => secrets) && (edit.acp === null || edit.acp?.secrets);
  // If all secrets are given, the stored ones are not read, so that ones which cannot be decrypted can be replaced.
  const before = givesAll ? new Map<string, Secrets>() : await unsealSecrets(scope, stored);
  const after = new Map<string, Secrets>();

  function take<Part extends GivenMcpServer | GivenAcpAgent>(
    owner: string,
    part: Part,
    was: Destination | null | undefined,
  ) {
    const secrets = part.secrets ?? before.get(owner) ?? {};
    const secretNames = Object.keys(secrets);
    if (secretNames.length > 0) after.set(owner, secrets);
    // Stored secrets are not carried over to a new address or program, or an edit could be used to read them.
    if (!part.secrets && secretNames.length > 0 && was && destinationOf(was) !== destinationOf(part)) {
      const what = owner === ACP_AGENT ? "the agent" : `the MCP server "${owner}"`;
      throw invalid(`Give the secrets of ${what} again (${secretNames.join(", ")}) when you change where they go.`);
    }
    return { ...part, secrets: undefined, secretNames };
  }

  const storedServer = (name: string) => stored.mcpServers.find((server) => server.name === name);
  const mcpServers = (edit.mcpServers ?? stored.mcpServers).map((one) => take(one.name, one, storedServer(one.name)));
  const agent = edit.acp === undefined ? stored.acp : edit.acp;
  const acp = agent && take(ACP_AGENT, agent, stored.acp);
  return { mcpServers, acp, sealedSecrets: after.size > 0 ? await seal(scope, JSON.stringify([...after])) : null };
}
