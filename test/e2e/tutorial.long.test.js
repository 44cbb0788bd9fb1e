import { expect, test } from "vitest";
import { openRepository } from "../support/repository.js";
import { followTutorial } from "../support/tutorial/follow.js";

test("the tutorial's commands do what the page says", async () => {
  const checks = {
    async running({ server, initiative, printed }) {
      const tasks = await server.api.all("GET /initiatives/{id}/tasks", { id: initiative.id });
      expect(
        tasks
          .filter(({ status }) => status === "in_progress")
          .map(({ key }) => key)
          .sort(),
      ).toEqual(["format", "parse"]);
      expect(printed).toContain("Waiting for 1 task: index");
      expect(initiative).toMatchObject({ branch: "cw/durations", budgetUsd: 5 });
    },
    async approval({ server, initiative, clone }) {
      const query = { status: "pending_approval" };
      const [task] = await server.api.all("GET /initiatives/{id}/tasks", { id: initiative.id, query });
      expect(task.verify).toMatchObject({
        passed: true,
        log: expect.stringContaining("passed: reads what it printed"),
      });
      expect(openRepository(clone).subjects("origin/main..main")).toEqual([]);
    },
    review({ printed }) {
      expect(printed).toContain("parseDuration(formatDuration(90))");
    },
    landed({ initiative, model, clone, printed }) {
      const repository = openRepository(clone);
      const names = ["Export both helpers", "Format durations", "Parse durations", "Test the round trip"];
      expect(repository.subjects("origin/main..main").sort()).toEqual(names);
      for (const name of names) expect(printed).toContain(name);
      expect(repository.git("status", "--short")).toBe("");
      expect(initiative).toMatchObject({ status: "completed", verified: true, landedSha: repository.tip("main") });
      expect(model.requests.filter(({ rejection }) => rejection)).toEqual([]);
    },
  };
  const moments = [];
  await followTutorial((moment, seen) => {
    moments.push(moment);
    return checks[moment](seen);
  });
  expect(moments).toEqual(Object.keys(checks));
}, 300_000);
