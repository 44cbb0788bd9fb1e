/** What a person does to the branch and to the settings from outside, and how they read the branch's diff. */

const ask = (world, initiative, name, args) => world.network.insist("person", () => initiative.execute(name, args));

const meddlings = {
  "a person pushes": ({ repository }) => repository.pushByHand({}),
  "a person rewinds the branch": ({ repository }) => repository.rewind(),
  "the verify command changes": (initiative, world) => {
    initiative.repository.settingsHash = world.newId();
    // The Worker may die before it tells the initiative.
    const tell = () => initiative.execute("restartIfOutdated", { settingsHash: initiative.repository.settingsHash });
    return world.random.chance(0.5) && world.network.call("person", tell);
  },
  "a merging task needs approval": (initiative, world) => {
    const merging = world.random.pick(initiative.all("execution").filter(({ status }) => status === "merging"));
    return merging && ask(world, initiative, "editTask", { id: merging.id, approval: true });
  },
  "every task needs approval": (initiative, world) =>
    ask(world, initiative, "editInitiative", { requireApproval: true }),
};

export function meddle(world, initiative) {
  const kind = world.random.pick(Object.keys(meddlings));
  world.note(kind);
  return initiative.ledger.deleted || meddlings[kind](initiative, world);
}

/** As the Worker does before it serves a diff or takes an approval. */
function lookAtBranch(world, initiative) {
  const { repository, row } = initiative;
  return ask(world, initiative, "noteBranchTip", { tip: repository.head, comparedWith: row.headSha });
}

export async function reviewBranch(world, initiative) {
  const { clock, random } = world;
  if (initiative.ledger.deleted) return;
  if (random.chance(0.3)) await meddle(world, initiative);
  await lookAtBranch(world, initiative);
  await clock.sleep(random.pick([0, 8000]));
  const { headSha } = initiative.row;
  const readsDiff = random.chance(0.5);
  if (readsDiff) {
    initiative.repository.shownHeads.add(headSha);
    await ask(world, initiative, "noteHeadShown", { headSha });
  }
  const named = readsDiff && headSha && random.chance(0.5) ? { headSha } : {};
  await ask(world, initiative, "approveInitiative", { land: true, ...named });
}
