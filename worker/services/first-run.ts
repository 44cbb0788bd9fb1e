/** What helps a newcomer to a first project: suggested commands, and the sample repository. */

import { sampleSchema } from "../../core/contracts/app.ts";
import { invalid } from "../../core/errors.ts";
import { NO_SUGGESTION, suggestCommands } from "../../core/suggest-commands.ts";
import { seal } from "../../durable-objects/shared/crypto.ts";
import type { Scope } from "../../durable-objects/shared/database.ts";
import { remoteOf } from "../../durable-objects/shared/git-remote.ts";
import type { ParsedBody } from "./caller.ts";
import { peekAtTopFolder } from "./git-peek.ts";
import { inspectRepository } from "./projects.ts";

export async function suggestProjectCommands(scope: Scope, body: ParsedBody<"POST /command-suggestions">) {
  const { credential, url = null, path = null, defaultBranch } = body;
  const location = { url, path, sealedCredential: credential ? await seal(scope, credential) : null };
  const found = await inspectRepository(scope, location, defaultBranch);
  try {
    const remote = await remoteOf(scope, { ...location, url: found.url });
    return await suggestCommands(await peekAtTopFolder(remote, found.defaultBranch));
  } catch {
    // The repository is there, but its host will not hand out single files. It can still be added.
    return NO_SUGGESTION;
  }
}

export async function createSample({ env }: Scope) {
  if (!env.CW_LOCAL_GIT_URL) throw invalid("The sample is a local repository, so only `cw serve` has it.");
  const headers = { authorization: `Bearer ${env.CW_LOCAL_GIT_SECRET}` };
  const response = await fetch(`${env.CW_LOCAL_GIT_URL}/samples`, { method: "POST", headers });
  if (!response.ok) throw invalid(`The sample could not be created: ${(await response.text()).trim()}`);
  return sampleSchema.parse(await response.json());
}
