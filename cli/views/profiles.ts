import type { AcpAgent, McpServer, Profile, ResolvedProfile } from "../../core/contracts/profile.ts";
import { shortId } from "../terminal/format.ts";
import { type Cell, fields, paragraphs, section, table } from "../terminal/layout.ts";
import { colors } from "../terminal/output.ts";

export const NOT_METERED: Cell = { text: "not metered: its own key is in the sandbox", paint: colors.yellow };

export const profileTable = table<Profile & { isDefault: boolean }>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name, isDefault }) => (isDefault ? `${name} (default)` : name),
    harness: ({ harness }) => harness,
    model: ({ model }) => model,
    mode: ({ permissionMode }) => permissionMode,
    spend: ({ metered }) => (metered ? "metered" : NOT_METERED),
  },
  "No profiles, so agents are built-in and have every tool. Add one with `cw profile add`.",
);

function startedAs(part: McpServer | AcpAgent): string {
  const place = "url" in part ? part.url : [part.command, ...part.args].join(" ");
  return part.secretNames.length > 0 ? `${place} (secrets: ${part.secretNames.join(", ")})` : place;
}

export function profileDetails(profile: Profile): string {
  const summary = fields({
    Profile: profile.name,
    Id: profile.id,
    Harness: profile.harness,
    Agent: profile.acp && startedAs(profile.acp),
    Spend: profile.metered ? "metered" : NOT_METERED,
    Model: profile.model,
    "Planning model": profile.planningModel,
    "Small model": profile.smallModel,
    Effort: profile.effort,
    Mode: profile.permissionMode,
    Tools: profile.allowedTools ? profile.allowedTools.join(", ") || "none" : "all",
    Writable: profile.permissionMode === "readOnly" ? "nothing" : (profile.writablePaths?.join(", ") ?? "everything"),
    "Step limit": profile.maxTurns,
  });
  return paragraphs(
    summary,
    section("MCP servers", profile.mcpServers.map((server) => `${server.name}: ${startedAs(server)}`).join("\n")),
    section("Instructions", profile.instructions),
    section("Warning", profile.warning),
  );
}

export const resolvedDetails = ({ source, profile }: ResolvedProfile) =>
  profile
    ? paragraphs(`Chosen for the ${source}.`, profileDetails(profile))
    : "No profile is chosen, so the built-in agent runs with every tool.";
