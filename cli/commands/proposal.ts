import type { ProposalSummary } from "../../core/contracts/planning.ts";
import { readPlan } from "../../core/plan/read.ts";
import type { ReadPlan } from "../../core/plan/schema.ts";
import { writePlan } from "../../core/plan/write.ts";
import { action, type Group } from "../command.ts";
import { findProposal, initiativeFilter } from "../find.ts";
import { repeated, text, toggle } from "../flags.ts";
import { acceptProposal, loadPlan, withWarningsShown } from "../plans.ts";
import { editText } from "../terminal/editor.ts";
import { ago, shortId, status } from "../terminal/format.ts";
import { textOrStdin } from "../terminal/input.ts";
import { table } from "../terminal/layout.ts";
import { plannerStarted } from "../views/agents.ts";
import { proposalDetails, proposalLine } from "../views/planning.ts";
import { byId, commandsOn } from "./shared.ts";

const onProposal = commandsOn("<proposal>", findProposal);

const EDITED_FILE = "plan.yaml";

export const proposal: Group = {
  commands: {
    list: action({
      summary: "List pending proposals",
      scoped: true,
      options: { all: toggle("--all", "also those that have been decided") },
      run: async (session, _, { all }) =>
        session.api.all("GET /proposals", {
          query: { status: all ? undefined : "pending", ...(await initiativeFilter(session)) },
        }),
      show: table<ProposalSummary>(
        {
          id: ({ id }) => shortId(id),
          status: (proposal) => status(proposal.status),
          source: ({ source }) => source,
          changes: ({ changeCount }) => changeCount,
          summary: ({ summary }) => summary,
          created: ({ createdAt }) => ago(createdAt),
        },
        "No proposals.",
      ),
    }),
    "show|get": onProposal("Show it as changes to the current plan", byId("GET /proposals/{id}"), {
      show: (proposal) => proposalDetails(proposal),
    }),
    edit: onProposal(
      "Edit the plan as it would be after acceptance, in $EDITOR",
      async ({ api, id }, { file }) => {
        const save = (read: ReadPlan) =>
          api.call("PUT /proposals/{id}/plan", { id, body: withWarningsShown(read).plan });
        if (file) return save(await loadPlan(file));
        const text = writePlan(await api.call("GET /proposals/{id}/plan", { id }), "yaml");
        return editText(EDITED_FILE, text, (edited) =>
          save(readPlan([{ path: EDITED_FILE, bytes: Buffer.from(edited) }])),
        );
      },
      {
        options: { file: text("--file <path>", "take the whole plan from a file") },
        show: (proposal) => proposalDetails(proposal),
      },
    ),
    accept: onProposal("Accept all or part of it", ({ api, item }, { only }) => acceptProposal(api, item, only), {
      options: { only: repeated("--only <change>", "a change to take, named as `show` names it, like task:api") },
      show: proposalLine,
    }),
    reject: onProposal("Reject it", byId("POST /proposals/{id}/reject"), { show: proposalLine }),
    revise: onProposal(
      "Ask a planner for a revision",
      async ({ api, id, text }) =>
        api.call("POST /proposals/{id}/revise", { id, body: { feedback: await textOrStdin(text) } }),
      { arg: "<feedback>", show: plannerStarted },
    ),
  },
};
