/**
 * Profiles are stored in D1, which a decision cannot read. So the engine keeps only the ids that were chosen, and the
 * Worker looks the profile up and passes it in when a run opens.
 */
import type { Profile, ProfileSource } from "../../contracts/profile.ts";
import { invalid } from "../../errors.ts";
import { AGENT_DEFAULT_MODEL } from "../../profiles.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import type { Decision } from "../kernel/decision.ts";
import { taskOf } from "../kernel/queries.ts";

/** What the engine needs to know of the profile that a run will use. */
export type ProfileBinding = Pick<Profile, "harness" | "metered" | "model" | "planningModel" | "maxTurns"> & {
  id: string | null;
  source: ProfileSource;
};

/** The profiles whose agents bring their own key, and the projects that get one of them by default. */
type OwnKeys = { profileIds: string[]; projectIds: string[] };

export type ModelAccess = { hasAccount: boolean; ownKeys?: OwnKeys };

/** Whether an agent could reach a model, given its own and its task's choice of profile. */
export function canReachModel(
  d: Decision,
  { hasAccount, ownKeys }: ModelAccess,
  ...choices: (string | null)[]
): boolean {
  if (hasAccount || !ownKeys) return hasAccount;
  const chosen = choices.find(Boolean) ?? d.initiative.profileId;
  return chosen ? ownKeys.profileIds.includes(chosen) : ownKeys.projectIds.includes(d.initiative.projectId);
}

export const noAccountError = (need: string) =>
  invalid(
    `${need}, but the workspace has no account. Add one with \`cw account add\`, or set ANTHROPIC_API_KEY for \`cw serve\`.`,
  );

export function profileChoices(d: Decision, agent: AgentRow) {
  const execution = d.executions.get(agent.taskId);
  const task = execution ? (execution.profileId ?? taskOf(d, execution).profileId) : null;
  return { agent: agent.chosenProfileId, task, initiative: d.initiative.profileId };
}

/**
 * Applies a profile to an agent. Once it has taken a turn, the agent keeps its harness and its model: no other harness
 * can read the stored conversation, and the API ties the stored thinking to the model.
 */
export function bindProfile(d: Decision, agent: AgentRow, profile: ProfileBinding): void {
  d.agents.update(agent, { maxTurns: profile.maxTurns });
  if (profile.id === agent.profileId && profile.harness === agent.harness)
    d.agents.update(agent, { metered: profile.metered });
  if (agent.turns > 0) return;
  if (agent.harness !== profile.harness) d.store.checkpoint.delete({ agentId: agent.id });
  const { id: profileId, harness, metered } = profile;
  d.agents.update(agent, { profileId, harness, metered, model: modelFor(d, agent, profile) });
}

function modelFor(d: Decision, agent: AgentRow, profile: ProfileBinding): string {
  const ofProfile = (agent.taskId === null && profile.planningModel) || profile.model;
  // The gateway's models mean nothing to an agent with a key of its own.
  if (!profile.metered) return ofProfile ?? AGENT_DEFAULT_MODEL;
  const isNarrower = profile.source === "agent" || profile.source === "task";
  return (isNarrower && ofProfile) || d.initiative.model || ofProfile || d.settings.defaultModel;
}
