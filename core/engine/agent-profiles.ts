/** Profiles live in D1, so the engine holds only the choices, and is told what they came to when a run opens. */

import type { Profile, ProfileSource } from "../contracts/profile.ts";
import { AGENT_DEFAULT_MODEL } from "../profiles.ts";
import type { AgentRow } from "../tables/replicated.ts";
import type { Decision } from "./decision.ts";

/** What the engine needs of the profile that a run's choices came to. */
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

export function profileChoices(d: Decision, agent: AgentRow) {
  const [task] = agent.taskId ? d.tasks.select(["profileId"], { id: agent.taskId }) : [];
  return { agent: agent.chosenProfileId, task: task?.profileId ?? null, initiative: d.initiative.profileId };
}

/** A conversation keeps its harness, which alone can read it, and its model, to which its thinking is bound. */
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
  const ofProfile = (agent.role !== "worker" && profile.planningModel) || profile.model;
  // The gateway's models mean nothing to an agent with a key of its own.
  if (!profile.metered) return ofProfile ?? AGENT_DEFAULT_MODEL;
  const isNarrower = profile.source === "agent" || profile.source === "task";
  return (isNarrower && ofProfile) || d.initiative.model || ofProfile || d.settings.defaultModel;
}
