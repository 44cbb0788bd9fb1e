import {
  type ClientContext,
  type McpServer,
  methods,
  type NewSessionRequest,
  type NewSessionResponse,
  PROTOCOL_VERSION,
  type SessionConfigOption,
  type SessionModeState,
} from "@agentclientprotocol/sdk";
import { messageOf } from "../../../core/errors.ts";
import { AGENT_DEFAULT_MODEL } from "../../../core/profiles.ts";
import { bundledProgram } from "../bundled-program.ts";
import type { Bridge } from "../external/bridge.ts";
import type { HarnessContext } from "../harness.ts";

/** What agents call the mode in which they ask before they act. The runner then answers as the profile says. */
const ASKING_MODES = ["default", "ask", "manual", "read-only"];
/** Keeps `claude-agent-acp` from using a repository's hooks, servers and permissions. Other agents ignore it. */
const WITHOUT_REPOSITORY_SETTINGS = { claudeCode: { options: { settingSources: [], strictMcpConfig: true } } };

export type AcpSession = { id: string; wasLoaded: boolean; canLoad: boolean };

/** Greets the agent, and loads the session `storedId` or, failing that, begins one. */
export async function openSession(
  agent: ClientContext,
  context: HarnessContext,
  bridge: Bridge,
  storedId: string | undefined,
): Promise<AcpSession> {
  // No file or terminal methods are offered, so the agent uses its own, inside the sandbox.
  const { protocolVersion, agentCapabilities } = await agent.request(methods.agent.initialize, {
    protocolVersion: PROTOCOL_VERSION,
    clientInfo: { name: "coxswain", version: "1" },
    clientCapabilities: { elicitation: { form: {} } },
  });
  if (protocolVersion !== PROTOCOL_VERSION)
    throw new Error(`it speaks version ${protocolVersion} of the protocol, not ${PROTOCOL_VERSION}.`);
  const canLoad = agentCapabilities?.loadSession === true;
  const place: NewSessionRequest = {
    cwd: context.clone.workingDirectory,
    mcpServers: serversOf(bridge, agentCapabilities?.mcpCapabilities?.http === true),
    _meta: WITHOUT_REPOSITORY_SETTINGS,
  };

  const load = (sessionId: string) =>
    agent.request(methods.agent.session.load, { ...place, sessionId }).then(
      (reply) => ({ ...reply, sessionId }),
      (error) => void context.transcript.note(`The agent could not load its session: ${messageOf(error)}`),
    );
  const loaded = canLoad && storedId ? await load(storedId) : undefined;
  const begin = (): Promise<NewSessionResponse> => agent.request(methods.agent.session.new, place);
  const { sessionId, configOptions, modes } = loaded ?? (await begin());
  await chooseOptions(agent, context, sessionId, configOptions ?? []);
  await chooseMode(agent, sessionId, modes, configOptions ?? []);
  return { id: sessionId, wasLoaded: loaded !== undefined, canLoad };
}

function serversOf({ mcpServers, key }: Bridge, takesHttp: boolean): McpServer[] {
  return mcpServers.map(({ name, url }) =>
    takesHttp
      ? { type: "http", name, url, headers: [{ name: "authorization", value: `Bearer ${key}` }] }
      : {
          name,
          command: process.execPath,
          args: [bundledProgram("mcp-relay"), url],
          env: [{ name: "CW_BRIDGE_KEY", value: key }],
        },
  );
}

/** Sets the profile's model and effort, where the agent offers them by those names. */
async function chooseOptions(
  agent: ClientContext,
  { run, transcript }: HarnessContext,
  sessionId: string,
  options: SessionConfigOption[],
) {
  const { model, profile } = run.spec.job;
  const wishes = { model: model.id, thought_level: profile.effort };
  for (const [category, wish] of Object.entries(wishes)) {
    const option = options.find((candidate) => candidate.category === category);
    if (!wish || option?.type !== "select") continue;
    const value = valuesOf(option).find((choice) => choice === wish || choice.endsWith(`/${wish}`));
    if (value === undefined && wish !== AGENT_DEFAULT_MODEL)
      transcript.note(`The agent does not offer "${wish}", and uses "${option.currentValue}".`);
    if (value === undefined || value === option.currentValue) continue;
    await agent.request(methods.agent.session.setConfigOption, { sessionId, configId: option.id, value });
  }
}

async function chooseMode(
  agent: ClientContext,
  sessionId: string,
  modes: SessionModeState | null | undefined,
  options: SessionConfigOption[],
) {
  const option = options.find(({ category }) => category === "mode");
  const offered = option ? valuesOf(option) : (modes?.availableModes.map(({ id }) => id) ?? []);
  const value = ASKING_MODES.find((mode) => offered.includes(mode));
  if (value === undefined) return;
  if (option) await agent.request(methods.agent.session.setConfigOption, { sessionId, configId: option.id, value });
  else await agent.request(methods.agent.session.setMode, { sessionId, modeId: value });
}

const valuesOf = (option: SessionConfigOption): string[] =>
  option.type === "select"
    ? option.options.flatMap((choice) => ("group" in choice ? choice.options : [choice])).map(({ value }) => value)
    : [];
