import { sampleSchema } from "../../core/contracts/app.ts";
import { invalid } from "../../core/errors.ts";
import { NO_SUGGESTION, suggestCommands } from "../../core/suggest-commands.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import { remoteOf } from "../../durable-objects/shared/git-remote.ts";
import type { Handlers } from "../http/api-request.ts";
import { peekAtTopFolder } from "../services/git-peek.ts";
import { inspect } from "./projects.ts";

export const firstRunRoutes = {
  "GET /features": async ({ env }) => ({ localProjects: Boolean(env.CW_LOCAL_GIT_URL) }),

  "POST /command-suggestions": async (request) => {
    const { credential, url = null, path = null, defaultBranch } = request.body;
    const location = { url, path, sealedCredential: credential ? await seal(request, credential) : null };
    const found = await inspect(request, location, defaultBranch);
    try {
      const remote = await remoteOf(request, { ...location, url: found.url });
      return await suggestCommands(await peekAtTopFolder(remote, found.defaultBranch));
    } catch {
      // The repository is there, but its host will not hand out single files. It can still be added.
      return NO_SUGGESTION;
    }
  },

  "POST /samples": async ({ env }) => {
    if (!env.CW_LOCAL_GIT_URL) throw invalid("The sample is a local repository, so only `cw serve` has it.");
    const headers = { authorization: `Bearer ${env.CW_LOCAL_GIT_SECRET}` };
    const response = await fetch(`${env.CW_LOCAL_GIT_URL}/samples`, { method: "POST", headers });
    if (!response.ok) throw invalid(`The sample could not be created: ${(await response.text()).trim()}`);
    return sampleSchema.parse(await response.json());
  },
} satisfies Partial<Handlers>;
