import { expect, test } from "vitest";
import { whoCanMend } from "../../../core/github/checks.ts";
import { readDelivery } from "../../../core/github/deliveries.ts";

const mender = (name, result = "failure", more = {}) => whoCanMend({ name, result, ...more });

test("a sign-off or an agreement is for a person, and a name that only looks like one is not", () => {
  const agreements = [
    "DCO",
    "check_dco",
    "dcoCheck",
    "cla/google",
    "license/cla",
    "CLAAssistant",
    "CLAssistant",
    "EasyCLA",
  ];
  for (const name of [...agreements, "Check Signed-off-by", "Contributor License Agreement"])
    expect(mender(name), name).toBe("person");
  for (const name of [
    "test",
    "clang-tidy",
    "declarations",
    "hardcoded-strings",
    "class names",
    "licenses",
    "design offsets",
  ])
    expect(mender(name), name).toBe("agent");
});

test("any check that asks for action is for a person, and one that passed or still runs is for nobody", () => {
  expect(mender("deploy", "action_required")).toBe("person");
  expect(mender("license/cla", "pending", { description: "The agreement is not signed yet." })).toBe("person");
  for (const result of ["success", "pending", "cancelled", null])
    expect([mender("DCO", result), mender("test", result)]).toEqual([undefined, undefined]);
});

test("a delivery is heard for a check that needs a person, or no longer does", () => {
  const isHeard = (name, conclusion) =>
    readDelivery("check_run", "1", { installation: { id: 1 }, check_run: { head_sha: "a", name, conclusion } }) !==
    undefined;
  expect([isHeard("DCO", "action_required"), isHeard("DCO", "success"), isHeard("test", "success")]).toEqual([
    true,
    true,
    false,
  ]);
});
