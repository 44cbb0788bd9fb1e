type LogRecord = {
  level: "debug" | "info" | "warn" | "error";
  message: string;
  runId?: string;
  [field: string]: unknown;
};

export type Log = (record: LogRecord) => void;
