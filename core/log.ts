const levels = ["debug", "info", "warn", "error", "silent"];

export type LogFields = Record<string, unknown>;
export type Logger = Record<"debug" | "info" | "warn" | "error", (message: string, fields?: LogFields) => void>;

const describeErrors = (_key: string, value: unknown) =>
  value instanceof Error ? (value.stack ?? value.message) : value;

/** One JSON object a line. `context` is read at each line, so ids may be added to it as they become known. */
export function createLogger(write: (line: string) => void, threshold: string | undefined, context: LogFields): Logger {
  const lowest = levels.includes(threshold ?? "") ? levels.indexOf(threshold ?? "") : levels.indexOf("info");
  const at = (level: string) => (message: string, fields?: LogFields) => {
    if (levels.indexOf(level) < lowest) return;
    write(JSON.stringify({ time: new Date().toISOString(), level, message, ...context, ...fields }, describeErrors));
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
