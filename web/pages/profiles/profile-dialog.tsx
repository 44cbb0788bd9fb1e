import { useState } from "react";
import type { AcpAgent, Profile } from "../../../core/contracts/profile.ts";
import { builtInTools, efforts, harnesses, PROFILE_DEFAULTS, permissionModes } from "../../../core/profiles.ts";
import {
  CheckboxField,
  FieldRow,
  FormDialog,
  type FormValues,
  SelectField,
  TextAreaField,
  TextField,
} from "../../components/form.tsx";
import { Section } from "../../components/layout.tsx";
import { send } from "../../data/queries.ts";
import { UnmeteredNotice } from "./choice.tsx";
import { McpFields, mcpServersOf } from "./mcp-fields.tsx";
import { LinesField, ProgramFields, programOf } from "./program-fields.tsx";
import { harnessNames, modeNames } from "./words.ts";

const harnessHints: Record<Profile["harness"], string> = {
  builtin: "Coxswain's own agent.",
  "claude-code": "Each runner fetches it from npm when it is first needed.",
  acp: "Any agent that speaks the Agent Client Protocol.",
};

function bodyOf(values: FormValues) {
  const oneOf = <Value extends string>(name: string, all: readonly Value[]) =>
    all.find((value) => value === values.text(name));
  const harness = oneOf("harness", harnesses);
  const writablePaths = values.lines("writablePaths");
  const agent = () => ({
    ...programOf(values, "acp"),
    metered: values.text("acp.metered") === "yes",
    stateFolders: values.lines("acp.stateFolders"),
  });
  return {
    name: values.text("name"),
    harness,
    acp: harness === "acp" ? agent() : null,
    model: values.optional("model"),
    planningModel: values.optional("planningModel"),
    smallModel: values.optional("smallModel"),
    effort: oneOf("effort", efforts) ?? null,
    instructions: values.text("instructions"),
    permissionMode: oneOf("permissionMode", permissionModes),
    maxTurns: values.number("maxTurns"),
    allowedTools: values.checked("allTools") ? null : [...values.list("tool"), ...values.lines("mcpTools")],
    writablePaths: writablePaths.length > 0 ? writablePaths : null,
    mcpServers: mcpServersOf(values),
  };
}

export function ProfileDialog({ profile, onClose }: { profile?: Profile; onClose(): void }) {
  const shown = profile ?? PROFILE_DEFAULTS;
  const [harness, setHarness] = useState(shown.harness);
  const save = async (values: FormValues) =>
    profile
      ? send("PATCH /profiles/{id}", { id: profile.id, body: bodyOf(values) })
      : send("POST /profiles", { body: bodyOf(values) });
  return (
    <FormDialog
      wide
      title={profile ? `Edit ${profile.name}` : "Add a profile"}
      submitLabel={profile ? "Save" : "Add profile"}
      onSubmit={save}
      onClose={onClose}
    >
      <FieldRow>
        <TextField name="name" label="Name" required defaultValue={profile?.name} />
        <SelectField
          name="harness"
          label="Harness"
          hint={harnessHints[harness]}
          value={harness}
          onChange={(event) => setHarness(event.target.value as Profile["harness"])}
          options={Object.entries(harnessNames)}
        />
      </FieldRow>
      {harness === "acp" && <AgentFields agent={shown.acp} />}
      <FieldRow>
        <TextField name="model" label="Model" placeholder="The default" defaultValue={shown.model ?? ""} />
        <TextField
          name="planningModel"
          label="Planning model"
          placeholder="The same"
          defaultValue={shown.planningModel ?? ""}
        />
        <TextField name="smallModel" label="Small model" placeholder="The same" defaultValue={shown.smallModel ?? ""} />
        <SelectField
          name="effort"
          label="Effort"
          defaultValue={shown.effort ?? ""}
          options={[["", "The default"], ...efforts.map((effort) => [effort, effort] as const)]}
        />
      </FieldRow>
      <TextAreaField
        name="instructions"
        label="Instructions"
        rows={3}
        placeholder="Added to the system prompt."
        defaultValue={shown.instructions}
      />
      <FieldRow>
        <SelectField
          name="permissionMode"
          label="Permission mode"
          hint="Commands that wait for approval are in the inbox."
          defaultValue={shown.permissionMode}
          options={Object.entries(modeNames)}
        />
        <TextField
          name="maxTurns"
          label="Step limit"
          type="number"
          min={1}
          placeholder="The server's"
          defaultValue={shown.maxTurns ?? ""}
        />
      </FieldRow>
      <LinesField
        name="writablePaths"
        label="Writable paths"
        placeholder="Everything"
        hint="A file, a folder or a glob on each line. Work that changes anything else is refused."
        lines={shown.writablePaths}
      />
      <ToolFields allowed={shown.allowedTools} />
      <McpFields servers={profile?.mcpServers ?? []} />
    </FormDialog>
  );
}

function AgentFields({ agent }: { agent: AcpAgent | null }) {
  const [metered, setMetered] = useState(agent?.metered ?? false);
  return (
    <>
      <ProgramFields prefix="acp" example="opencode" program={agent} />
      <FieldRow>
        <SelectField
          name="acp.metered"
          label="It reaches its model"
          value={metered ? "yes" : "no"}
          onChange={(event) => setMetered(event.target.value === "yes")}
          options={Object.entries({ no: "With a key of its own", yes: "At ANTHROPIC_BASE_URL, metered" })}
        />
        <LinesField
          name="acp.stateFolders"
          label="Session folders"
          hint="Under its home folder. Without them it resumes from a record of its work."
          lines={agent?.stateFolders}
        />
      </FieldRow>
      <UnmeteredNotice metered={metered} />
    </>
  );
}

function ToolFields({ allowed }: { allowed: string[] | null }) {
  const [all, setAll] = useState(allowed === null);
  return (
    <Section title="Tools">
      <CheckboxField
        name="allTools"
        label="Allow every tool"
        checked={all}
        onChange={(event) => setAll(event.target.checked)}
      />
      {!all && (
        <>
          <div className="flex flex-wrap gap-x-5 gap-y-2 font-mono">
            {builtInTools.map((tool) => (
              <CheckboxField
                key={tool}
                name="tool"
                value={tool}
                label={tool}
                defaultChecked={allowed?.includes(tool) ?? true}
              />
            ))}
          </div>
          <LinesField
            name="mcpTools"
            label="MCP tools"
            placeholder={"mcp__server\nmcp__server__tool"}
            lines={allowed?.filter((tool) => tool.startsWith("mcp__"))}
          />
        </>
      )}
    </Section>
  );
}
