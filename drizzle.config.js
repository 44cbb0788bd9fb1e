const durable = { driver: "durable-sqlite" };
const stores = {
  d1: {
    schema: [
      "./core/tables/workspace.ts",
      "./core/tables/team.ts",
      "./core/tables/profile.ts",
      "./core/tables/github.ts",
      "./core/tables/preferences.ts",
      "./core/tables/containers.ts",
      "./core/tables/replicated.ts",
      "./core/tables/task-view.ts",
    ],
  },
  initiative: {
    schema: ["./core/tables/initiative-object.ts", "./core/tables/replicated.ts", "./core/tables/tasks.ts"],
    ...durable,
  },
  github: { schema: "./core/tables/github-object.ts", ...durable },
  workspace: { schema: ["./core/tables/workspace-object.ts", "./core/tables/team-object.ts"], ...durable },
};

const store = process.env.STORE ?? "d1";

export default { dialect: "sqlite", casing: "snake_case", out: `./migrations/${store}`, ...stores[store] };
