/** Turns an agent's choices of profile into what its run is told. */
import type { RunProfile } from "../../core/contracts/profile.ts";
import type { AgentJob } from "../../core/contracts/runner.ts";
import type { ProfileBinding } from "../../core/engine/agents/profiles.ts";
import type { EngineAgentJob } from "../../core/engine/runs/run-kind.ts";
import { UNKNOWN_MODEL_LIMITS } from "../../core/models.ts";
import { isMetered, PROFILE_DEFAULTS } from "../../core/profiles.ts";
import type { ProfileRow } from "../../core/tables/profile.ts";
import { findModel } from "../gateways/model-prices.ts";
import { ACP_AGENT, unsealSecrets } from "../services/profile-secrets.ts";
import { type Choices, findProfile, resolveProfile } from "../services/profiles.ts";
import type { RunRequest } from "./request.ts";

export const NO_PROFILE = { ...PROFILE_DEFAULTS, id: null, mcpServers: [], sealedSecrets: null };

export async function profileOfRun(run: RunRequest, readsUntrustedCode: boolean, choices: Choices) {
  const { source, row } = await resolveProfile(run, choices);
  const profile = !row ? NO_PROFILE : readsUntrustedCode ? forUntrustedCode(row) : row;
  const { id, harness, model, planningModel, maxTurns } = profile;
  const binding: ProfileBinding = { id, source, harness, metered: isMetered(profile), model, planningModel, maxTurns };
  return { ...profile, binding };
}

/** Reviewers get the built-in harness and no MCP servers, since a stranger's files could make those run code. */
function forUntrustedCode(row: ProfileRow): ProfileRow {
  const models = isMetered(row) ? {} : { model: null, planningModel: null, smallModel: null };
  return { ...row, ...models, harness: "builtin", acp: null, mcpServers: [], sealedSecrets: null };
}

/** Adds the profile to a job. Its limits are the current ones, but the harness is the one that the agent began with. */
export async function withProfile(
  run: RunRequest,
  job: EngineAgentJob,
  profile: ProfileRow | typeof NO_PROFILE,
): Promise<AgentJob> {
  const { modelId, harness, beganWithProfileId, ...rest } = job;
  const { effort, instructions, allowedTools, writablePaths, permissionMode, smallModel } = profile;
  const secrets = await unsealSecrets(run, profile);
  const mcpServers = profile.mcpServers.map((server) => ({ ...server, secrets: secrets.get(server.name) ?? {} }));
  const acp = harness === "acp" ? await acpAgentOf(run, beganWithProfileId) : null;
  const withLimits = async (id: string) => {
    const { contextTokens, maxOutputTokens } = (await findModel(run.env.CW_MODELS, id)) ?? UNKNOWN_MODEL_LIMITS;
    return { id, contextTokens, maxOutputTokens };
  };
  return {
    ...rest,
    model: await withLimits(modelId),
    smallModel: smallModel ? await withLimits(smallModel) : null,
    profile: { harness, effort, instructions, allowedTools, writablePaths, permissionMode, mcpServers, acp },
  };
}

async function acpAgentOf(run: RunRequest, profileId: string | null): Promise<RunProfile["acp"]> {
  const row = await findProfile(run, profileId);
  return row?.acp ? { ...row.acp, secrets: (await unsealSecrets(run, row)).get(ACP_AGENT) ?? {} } : null;
}
