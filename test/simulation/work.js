/** What agents, planners and commands do in a run. */
import { ensure } from "./checks/ensure.js";
import { callModel } from "./gateway.js";
import { FILES, submittedTask } from "./plans.js";

const STOPPED = { kind: "stopped" };

const mishaps = {
  command: [
    { kind: "crashed", message: "Killed." },
    { kind: "failed", reason: "command", message: "It exited with 1." },
    STOPPED,
  ],
  agent: [
    { kind: "crashed", message: "Killed." },
    { kind: "question", question: "Which one?", options: ["this", "that"] },
    { kind: "blocked", reason: "It needs a password." },
    { kind: "failed", reason: "timeout", message: "Out of time." },
    { kind: "failed", reason: "repeating", message: "It repeats itself." },
    STOPPED,
  ],
};

export async function work(run, job) {
  const { world } = run;
  const { repository } = run.initiative;
  if (repository.fault) return { kind: "project_fault", reason: repository.fault, message: "The project is broken." };
  if (world.strikes("crashLoop")) return mishaps.command[0];
  const task = job.task ?? job.brief.task;
  const ownerId = task && (run.initiative.store.execution.rows.get(task.id)?.taskId ?? task.id);
  const baseSha = job.work && !job.rebase ? job.work.baseSha : repository.tip;
  const edit = () =>
    repository.saveWork({
      taskId: ownerId,
      baseSha,
      file: world.strikes("conflict") ? world.random.pick(FILES) : ownerId,
      flaw: world.strikes("badWork") ? world.random.pick(["verify", "verify", "secret", "empty"]) : null,
      repairs: task.name.startsWith("Repair") && !world.strikes("badWork"),
    });

  if (job.kind === "command") await run.spendTime();
  else if (!(await converse(run, job, task && edit))) return STOPPED;
  if (world.strikes("mishap")) return world.random.pick(mishaps[job.kind]);
  const changesFiles = task?.category === "execute" && !world.strikes("mishap");
  const discarded = task && world.strikes("mishap") ? ["a.ts"] : [];
  const work = changesFiles ? edit() : null;
  return { kind: "result", summary: "Done.", work, diff: null, filesChanged: [], discarded, verify: null };
}

/** False if the run was told to stop. */
async function converse(run, job, edit) {
  const { world } = run;
  checkNothingLost(run, job);
  run.inputs = job.inputs;
  for (let turns = world.random.between(1, 2); turns > 0; turns--) {
    const consumed = run.inputs.map(({ id }) => id);
    if (!(await callModel(run, job.modelId))) return false;
    if (edit ? world.strikes("followUp") : !world.strikes("mishap")) await propose(run, job);
    const conversation = world.newId();
    const work = edit?.();
    await run.report({ type: "checkpoint", conversation, work, consumed, restart: false, turns: 1 });
    world.acknowledgedTurns.set(job.agent.id, conversation);
    if (run.stop) return false;
  }
  return true;
}

function checkNothingLost(run, { agent, conversation }) {
  const acknowledged = run.world.acknowledgedTurns.get(agent.id);
  const isCurrent = run.initiative.store.lease.rows.has(run.id);
  ensure(!isCurrent || !acknowledged || conversation.includes(acknowledged), "an acknowledged turn is lost");
  ensure(new Set(conversation).size === conversation.length, "a turn is in a conversation twice");
}

function propose(run, job) {
  const { world } = run;
  const callId = world.newId();
  const tasks = [submittedTask(world, run.initiative)];
  const summary = "More to do.";
  if (job.brief.role === "worker")
    return run.command("callTool", { callId, name: "propose_tasks", input: { summary, tasks } });
  const key = world.random.pick(run.initiative.all("phase"))?.key ?? "planned";
  const input = { summary, phases: [{ key, name: key, dependsOn: [], tasks }] };
  return run.command("callTool", { callId, name: "submit_proposal", input });
}
