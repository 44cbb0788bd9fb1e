import { writeFileSync } from "node:fs";
import { planJsonSchema, writePlan } from "../../core/plan/write.ts";
import { action, type Group } from "../command.ts";
import { usageError } from "../errors.ts";
import { atInitiative, findPage, findPhase } from "../find.ts";
import { choice, text, toggle } from "../flags.ts";
import { acceptProposal, importPlan, loadPlan, withWarningsShown } from "../plans.ts";
import type { Session } from "../session.ts";
import { shortId } from "../terminal/format.ts";
import { paragraphs } from "../terminal/layout.ts";
import { note, printJson, safeLine, safeText } from "../terminal/output.ts";
import { plannerStarted } from "../views/agents.ts";
import { planDetails, planSummary, proposalDetails } from "../views/planning.ts";

async function plannerScope(session: Session, { phase, page }: { phase?: string; page?: string }) {
  if (phase !== undefined && page !== undefined) throw usageError("Give --phase or --page, not both.");
  if (phase !== undefined) return { scope: "phase", targetId: (await findPhase(session, phase)).id } as const;
  if (page !== undefined) return { scope: "page", targetId: (await findPage(session, page)).id } as const;
  return { scope: "plan" } as const;
}

export const plan: Group = {
  commands: {
    check: action({
      summary: "Read a plan file or folder of any supported format; needs no server",
      args: "<path>",
      async run(_, { path }) {
        const { format, plan, warnings } = await loadPlan(path);
        return { format, plan, warnings };
      },
      show: planDetails,
    }),
    import: action({
      summary: "Propose adding a plan of any supported format to an initiative",
      args: "<path>",
      scoped: true,
      options: { yes: toggle("-y, --yes", "accept the proposal at once") },
      async run(session, { path }, { yes }) {
        const loaded = await loadPlan(path);
        const proposal = await importPlan(session.api, (await atInitiative(session)).id, loaded);
        return yes ? acceptProposal(session.api, proposal) : proposal;
      },
      show: (proposal) =>
        paragraphs(
          proposalDetails(proposal),
          proposal.status === "pending" && `Accept it with: cw proposal accept ${shortId(proposal.id)}`,
        ),
    }),
    apply: action({
      summary: "Replace an initiative's plan; phases and tasks whose keys stay keep their progress",
      args: "<path>",
      scoped: true,
      async run(session, { path }) {
        const { plan } = withWarningsShown(await loadPlan(path));
        return session.api.call("PUT /initiatives/{id}/plan", { ...(await atInitiative(session)), body: plan });
      },
      show: (plan) => `The plan now has ${planSummary({ format: "coxswain", plan })}.`,
    }),
    export: action({
      summary: "Print an initiative's plan",
      scoped: true,
      options: {
        format: choice("--format <format>", "default: yaml, or json for a .json file", ["yaml", "json"]),
        output: text("-o, --output <file>", "write it to a file"),
      },
      async run(session, _, { format, output }) {
        const plan = await session.api.call("GET /initiatives/{id}/plan", await atInitiative(session));
        const text = writePlan(plan, format ?? (session.json || output?.endsWith(".json") ? "json" : "yaml"));
        if (output) {
          writeFileSync(output, text);
          note(safeLine(`Wrote ${output}.`));
        } else process.stdout.write(process.stdout.isTTY ? safeText(text) : text);
      },
    }),
    schema: action({ summary: "Print the plan format's JSON Schema", run: async () => printJson(planJsonSchema()) }),
    draft: action({
      summary: "Have a planner propose the plan, or re-plan what remains",
      args: "[instructions]",
      scoped: true,
      options: {
        phase: text("--phase <phase>", "only break this phase into tasks"),
        page: text("--page <page>", "only refine this page"),
      },
      async run(session, { instructions }, options) {
        const { id } = await atInitiative(session);
        const body = { ...(await plannerScope(session.within(id), options)), instructions };
        return session.api.call("POST /initiatives/{id}/planners", { id, body });
      },
      show: plannerStarted,
    }),
  },
};
