/** The profile controls that other pages use. */

import { useState } from "react";
import type { Agent } from "../../../core/contracts/agent.ts";
import { UNMETERED_WARNING } from "../../../core/profiles.ts";
import { Badge } from "../../components/badge.tsx";
import { byName, SelectField } from "../../components/form.tsx";
import { Notice } from "../../components/layout.tsx";
import { useAll, useApi } from "../../data/queries.ts";

type Props = {
  profileId: string | null;
  /** Where the profile comes from if none is chosen here. */
  inherits: "workspace" | "project" | "initiative";
};

/** A form's `profileId`. While there is nothing to choose from it is hidden, and keeps the stored choice. */
export function ProfileField({ profileId, inherits }: Props) {
  const profiles = useAll("GET /profiles").data;
  const [chosen, setChosen] = useState(profileId ?? "");
  if (!profiles?.length) return <input type="hidden" name="profileId" value={profiles ? "" : chosen} />;
  return (
    <SelectField
      name="profileId"
      label="Profile"
      hint={profiles.find(({ id }) => id === chosen)?.warning}
      value={chosen}
      onChange={({ target }) => setChosen(target.value)}
      options={[["", `Same as the ${inherits}`], ...byName(profiles)]}
    />
  );
}

export const UnmeteredBadge = () => <Badge variant="warning">Not metered</Badge>;

export function TaskProfile({ id }: { id: string }) {
  const { source, profile } = useApi("GET /tasks/{id}/profile", { id }).data ?? {};
  if (!profile) return source && "Built-in agent";
  return (
    <>
      {`${profile.name}${source === "task" ? "" : `, as for the ${source}`} `}
      {!profile.metered && <UnmeteredBadge />}
    </>
  );
}

export const UnmeteredNotice = ({ metered, bar }: Pick<Agent, "metered"> & { bar?: boolean }) =>
  !metered && (
    <Notice tone="warning" bar={bar}>
      {UNMETERED_WARNING}
    </Notice>
  );
