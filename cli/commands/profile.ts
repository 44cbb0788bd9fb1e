import type { AcpAgent, Profile } from "../../core/contracts/profile.ts";
import { builtInTools, efforts, harnesses, permissionModes } from "../../core/profiles.ts";
import { action, type Group } from "../command.ts";
import { CliError, usageError } from "../errors.ts";
import { currentInitiative, findProfile, findProject, findTask } from "../find.ts";
import { choice, clearableText, countOrNone, repeated, text, type ValuesOf, yesNo } from "../flags.ts";
import type { Session } from "../session.ts";
import { readSecret, textOrStdin } from "../terminal/input.ts";
import { paragraphs, section } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";
import { profileDetails, profileTable, resolvedDetails } from "../views/profiles.ts";
import { changes, commandsOn, deletion, itself } from "./shared.ts";

const onProfile = commandsOn("<profile>", findProfile, { scoped: false });
const asProfile = { show: profileDetails };

const programOptions = (whose: string) => ({
  command: text("--command <program>", `${whose} program, found on the runner's PATH`),
  args: repeated("--arg <argument>", "an argument for it"),
  env: repeated("--env <name=value>", "a variable for it"),
  secrets: repeated("--secret <name>", "a variable to store encrypted: its value here, or else standard input"),
});

const settings = {
  harness: choice("--harness <harness>", "what runs the agent", harnesses),
  model: clearableText("--model <model>", "for tasks"),
  planningModel: clearableText("--planning-model <model>", "for planners and reviewers"),
  smallModel: clearableText("--small-model <model>", "for notes on long conversations, and side tasks"),
  effort: choice("--effort <effort>", "how hard the model thinks", [...efforts, "default"]),
  instructions: text("--instructions <text>", "added to the system prompt; - for standard input"),
  permissionMode: choice("--mode <mode>", "with acceptEdits, commands wait for approval in the inbox", permissionModes),
  allowedTools: repeated("--tool <tool>", `allow only these of ${builtInTools.join(", ")}, mcp__<server>[__<tool>]`),
  writablePaths: repeated("--writable <path>", "allow changes only to these files, folders or globs"),
  maxTurns: countOrNone("--max-turns <number>", 'the step limit, or "none" for the server\'s'),
  ...programOptions("an ACP agent's"),
  metered: yesNo("--metered <yes|no>", "whether it calls the model at ANTHROPIC_BASE_URL, and has no key of its own"),
  stateFolders: repeated("--state-folder <path>", "where under its home folder it keeps its sessions"),
};

async function programOf({ env, secrets, ...rest }: ValuesOf<ReturnType<typeof programOptions>>) {
  const pairs = env?.map((pair) => {
    if (!pair.includes("=")) throw usageError(`Give --env as name=value, not "${pair}".`);
    return [pair.slice(0, pair.indexOf("=")), pair.slice(pair.indexOf("=") + 1)];
  });
  const values: Record<string, string> = {};
  for (const name of secrets ?? []) values[name] = process.env[name] || (await readSecret(name));
  return { ...rest, env: pairs && Object.fromEntries(pairs), secrets: secrets && values };
}

async function bodyOf(values: ValuesOf<typeof settings>, stored: AcpAgent | null) {
  const { command, args, env, secrets, metered, stateFolders, ...own } = values;
  const orAll = (list: string[] | undefined) => (list?.length === 0 ? null : list);
  const body = {
    ...own,
    effort: own.effort === "default" ? null : own.effort,
    instructions: own.instructions && (await textOrStdin(own.instructions)),
    allowedTools: orAll(own.allowedTools),
    writablePaths: orAll(own.writablePaths),
  };
  if ([command, args, env, secrets, metered, stateFolders].every((value) => value === undefined)) return body;

  const [program, isMetered] = [command ?? stored?.command, metered ?? stored?.metered];
  if (program === undefined) throw usageError("Give the ACP agent's program with --command.");
  if (isMetered === undefined) {
    throw usageError(
      "Add --metered yes if the agent honours ANTHROPIC_BASE_URL, or --metered no if it brings its own key.",
    );
  }
  const given = await programOf({ command, args, env, secrets });
  const kept = {
    args: args ?? stored?.args,
    env: given.env ?? stored?.env,
    stateFolders: stateFolders ?? stored?.stateFolders,
  };
  return { ...body, harness: own.harness ?? "acp", acp: { ...given, ...kept, command: program, metered: isMetered } };
}

/** The profile's other MCP servers, in the form that an edit takes. Leaving out their secrets keeps those as stored. */
const serversBesides = ({ mcpServers }: Profile, name: string) =>
  mcpServers.filter((server) => server.name !== name).map(({ secretNames: _, ...server }) => server);

const mcp: Group = {
  summary: "The MCP servers whose tools a profile's agents get",
  commands: {
    add: onProfile(
      "Add or replace a server: a program that runs in the sandbox, or a URL, whose secrets are headers",
      async ({ api, id, item, text: name }, { url, ...options }) => {
        const { command, ...program } = await programOf(options);
        const server =
          command && !url
            ? ({ type: "stdio", name, command, ...program } as const)
            : url &&
              !(command || program.args || program.env) &&
              ({ type: "http", name, url, secrets: program.secrets } as const);
        if (!server) throw usageError("Give either --command, with any --arg and --env, or --url.");
        return api.call("PATCH /profiles/{id}", { id, body: { mcpServers: [...serversBesides(item, name), server] } });
      },
      { arg: "<name>", options: { ...programOptions("its"), url: text("--url <url>", "its address") }, ...asProfile },
    ),
    remove: onProfile(
      "Remove a server and its secrets",
      ({ api, id, item, text: name }) => {
        const mcpServers = serversBesides(item, name);
        if (mcpServers.length === item.mcpServers.length)
          throw new CliError(`The profile has no MCP server "${name}".`);
        return api.call("PATCH /profiles/{id}", { id, body: { mcpServers } });
      },
      { arg: "<name>", ...asProfile },
    ),
  },
};

/** Sets the profile of a workspace, project, initiative or task, and returns a description of which it was. */
async function choose(session: Session, profileId: string | null, place: { project?: string; task?: string }) {
  const { api } = session;
  const body = { profileId };
  if (place.project !== undefined && (place.task ?? session.initiative) !== undefined)
    throw usageError("--project goes with neither --initiative nor --task.");
  if (place.task !== undefined)
    return `the task ${(await api.call("PATCH /tasks/{id}", { id: (await findTask(session, place.task)).id, body })).key}`;
  if (session.initiative !== undefined) {
    const { id, name } = await currentInitiative(session);
    await api.call("PATCH /initiatives/{id}", { id, body });
    return `the initiative ${name}`;
  }
  if (place.project !== undefined) {
    const { id, name } = await findProject(session, place.project);
    await api.call("PATCH /projects/{id}", { id, body });
    return `the project ${name}`;
  }
  await api.call("PATCH /workspace", { body });
  return "the workspace";
}

const task = text("--task <task>", "for one task");

export const profile: Group = {
  commands: {
    "add|create": action({
      summary: "Add a profile",
      args: "<name>",
      options: settings,
      run: async ({ api }, { name }, values) =>
        api.call("POST /profiles", { body: { ...(await bodyOf(values, null)), name } }),
      ...asProfile,
    }),
    list: action({
      summary: "List profiles",
      async run({ api }) {
        const [profiles, { profileId }] = await Promise.all([api.all("GET /profiles"), api.call("GET /workspace")]);
        return profiles.map((item) => ({ ...item, isDefault: item.id === profileId }));
      },
      show: profileTable,
    }),
    get: onProfile("Show a profile", itself, asProfile),
    update: onProfile(
      "Change a profile; an empty value clears a setting",
      async ({ api, id, item }, values) =>
        api.call("PATCH /profiles/{id}", { id, body: await bodyOf(changes(values), item.acp) }),
      { options: { name: text("--name <name>", "rename it"), ...settings }, ...asProfile },
    ),
    "remove|delete": deletion(onProfile, "Remove a profile", "profiles", ({ name }) => `the profile ${name}`),
    use: action({
      summary:
        "Choose the profile of the workspace, or of a project, an initiative or a task; with none, clear the choice",
      args: "[profile]",
      scoped: true,
      options: { project: text("--project <project>", "for one project"), task },
      async run(session, args, place) {
        const chosen = args.profile === undefined ? null : await findProfile(session, args.profile);
        return { place: await choose(session, chosen?.id ?? null, place), profile: chosen };
      },
      show: ({ place, profile: chosen }) =>
        paragraphs(
          safeLine(chosen ? `Agents of ${place} now use ${chosen.name}.` : `No profile is now chosen for ${place}.`),
          section("Warning", chosen?.warning),
        ),
    }),
    which: action({
      summary: "Show the profile that an initiative's or a task's agents get, and where it was chosen",
      scoped: true,
      options: { task },
      run: async (session, _, place) =>
        place.task === undefined
          ? session.api.call("GET /initiatives/{id}/profile", { id: (await currentInitiative(session)).id })
          : session.api.call("GET /tasks/{id}/profile", { id: (await findTask(session, place.task)).id }),
      show: resolvedDetails,
    }),
    mcp,
  },
};
