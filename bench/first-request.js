import { bothAgents, SDK } from "./support/agents.js";
import { alternate, compare } from "./support/figures.js";

export default async function firstRequest(rig) {
  const sides = (await bothAgents(rig)).map((side) => async () => (await side.run(() => "Done.")).firstRequestMs);
  const [baseline, product] = await alternate(rig.size(7, 1), ...sides);
  const work = "Task ready to first model request, warm runner";
  return [compare({ work, against: `${SDK} in a fresh worktree`, baseline, product, limit: 0.75 })];
}
