import {
  type Containers,
  containerSizes,
  type ProjectContainer,
  runLocations,
} from "../../core/contracts/containers.ts";
import { action } from "../command.ts";
import { usageError } from "../errors.ts";
import { findProject } from "../find.ts";
import { choice, countOrNone, repeated, toggle, yesNo } from "../flags.ts";
import { ago } from "../terminal/format.ts";
import { fields, paragraphs, section } from "../terminal/layout.ts";
import { commandsOn } from "./shared.ts";

const places = {
  both: "your own runners first, then containers",
  containers: "containers",
  runners: "your own runners",
};

function describeContainers({ runOn, size, ceiling, slots, busySlots }: Containers): string {
  if (ceiling === 0) return "This server has no containers, so every run goes to a `cw runner`.";
  return fields({
    "Runs go to": places[runOn],
    Size: size,
    "In containers": `${busySlots} of ${slots}; the operator allows ${ceiling}`,
  });
}

const isChange = (body: object) => Object.values(body).some((value) => value !== undefined);

export const containers = action({
  options: {
    runOn: choice("--run-on <where>", "with both, your own runners are filled first", runLocations),
    size: choice("--size <type>", "the instance type", containerSizes),
    maxRuns: countOrNone("--max <runs>", 'the most runs in containers at once, or "none" for the operator\'s ceiling'),
  },
  run: ({ api }, _, body) => (isChange(body) ? api.call("PATCH /containers", { body }) : api.call("GET /containers")),
  show: describeContainers,
});

function describeProject(container: ProjectContainer): string {
  const { allowedHosts, usesDefaultHosts, reuseSetup, savedSetup, setupProblem } = container;
  const saved = savedSetup ? `saved ${ago(savedSetup.savedAt)}` : "none saved yet";
  return paragraphs(
    fields({ "Reuse setup": reuseSetup ? `yes, ${saved}` : "no" }),
    section("The last setup was not saved", setupProblem),
    section(usesDefaultHosts ? "Allowed hosts (the default)" : "Allowed hosts", allowedHosts.join("\n") || "None."),
  );
}

function editHosts(known: string[], allow: string[], deny: string[]): string[] {
  const absent = deny.find((host) => !known.includes(host.toLowerCase()));
  if (absent) throw usageError(`${absent} is not on the list. Leave out --deny to see what is.`);
  return [...known.filter((host) => !deny.some((denied) => denied.toLowerCase() === host)), ...allow];
}

export const projectContainer = commandsOn("<project>", findProject, { scoped: false })(
  "Show or change the hosts that its containers may reach, and the reuse of its setup",
  async ({ api, id }, { allow, deny, defaultHosts, reuseSetup, forgetSetup }) => {
    if (defaultHosts && (allow || deny)) throw usageError("Give --default-hosts without --allow and --deny.");
    if (forgetSetup) await api.call("DELETE /projects/{id}/container/saved-setup", { id });
    const known = await api.call("GET /projects/{id}/container", { id });
    const edited = allow || deny ? editHosts(known.allowedHosts, allow ?? [], deny ?? []) : undefined;
    const body = { allowedHosts: defaultHosts ? null : edited, reuseSetup };
    return isChange(body) ? api.call("PATCH /projects/{id}/container", { id, body }) : known;
  },
  {
    options: {
      allow: repeated("--allow <host>", "add a host, such as example.com or *.example.com"),
      deny: repeated("--deny <host>", "take a host off the list"),
      defaultHosts: toggle("--default-hosts", "go back to the public package registries"),
      reuseSetup: yesNo("--reuse-setup <yes|no>", "start containers from a snapshot of the finished setup"),
      forgetSetup: toggle("--forget-setup", "drop that snapshot; the next run saves a new one"),
    },
    show: describeProject,
  },
);
