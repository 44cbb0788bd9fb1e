/** Forty tasks whose files show any step that was lost or done twice, and the model that works on them. */
import { toolCall } from "../support/fake-anthropic.js";

export const TASK_COUNT = 40;
const STEPS = 3;
const WIDTH = 6;

export const keyOf = (index) => `task-${String(index + 1).padStart(2, "0")}`;
export const fileOf = (key) => `work/${key}.txt`;
export const expectedText = (key) => Array.from({ length: STEPS }, (_, step) => `${key} step ${step}\n`).join("");

const append = (key, step) => `mkdir -p work && echo '${key} step ${step}' >> ${fileOf(key)}`;

const isCommand = (index) => index % 5 === 2 || index % 5 === 3;

/** A command fails if it starts without its dependency's file, as it may until the next merge notices the rewind. */
export const mayBeRewound = (subject) => /^task-\d+$/.test(subject) && !isCommand(Number(subject.slice(5)) - 1 + WIDTH);

/** `marker` goes into every command line, so that a process that is left behind can be told from any other. */
export function planOf(marker) {
  const keys = Array.from({ length: TASK_COUNT }, (_, index) => keyOf(index));
  const tasks = keys.map((key, index) => {
    const dependsOn = index === TASK_COUNT - 1 ? keys.slice(0, -1) : index < WIDTH ? [] : [keys[index - WIDTH]];
    if (!isCommand(index)) return { key, name: key, dependsOn, description: `Write ${key}.` };
    const steps = [
      ...dependsOn.map((other) => `test -f ${fileOf(other)}`),
      ...Array.from({ length: STEPS }, (_, step) => `${append(key, step)} && sleep 0.4`),
    ];
    return { key, name: key, dependsOn, command: `${steps.join(" && ")} && : ${marker}-command` };
  });
  return { phases: [{ key: "all", name: "All", tasks }] };
}

export const verifyCommandOf = (marker) => `sleep 1 && test -z "$(cat work/* | sort | uniq -d)" && : ${marker}-verify`;

export const taskKeyOf = (request) => /Write (task-\d+)\./.exec(request.prompt)[1];

/** Appends one line a turn. Only after an interrupted call, as a real agent would, does it look before it writes. */
export function nextMove(request, marker) {
  const key = taskKeyOf(request);
  const results = request.body.messages.flatMap(({ content }) => content).filter(({ type }) => type === "tool_result");
  const step = results.filter((result) => !result.is_error).length;
  if (step >= STEPS) return `Wrote ${key}.`;
  const guard = results.at(-1)?.is_error ? `grep -qs 'step ${step}' ${fileOf(key)} || ` : "";
  return toolCall("bash", { command: `${guard}{ ${append(key, step)}; }; sh -c 'sleep 0.3; : ${marker}'` });
}
