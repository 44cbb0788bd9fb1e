import { z } from "zod";
import { component, timestamp } from "./common.ts";

export const runLocations = ["both", "containers", "runners"] as const;

/** Cloudflare's smaller instance types are left out, since they cannot hold the image and a project's dependencies. */
export const containerSizes = ["standard-1", "standard-2", "standard-3", "standard-4"] as const;
export type ContainerSize = (typeof containerSizes)[number];

const runOn = z.enum(runLocations).describe("With `both`, the workspace's own runners are filled first.");

export const containersSchema = component("Containers", {
  runOn,
  size: z.enum(containerSizes),
  maxRuns: z.int().nullable().describe("The most runs in containers at once; null for the operator's ceiling."),
  ceiling: z.int().describe("The most that the operator allows; 0 if this server has no containers."),
  slots: z.int().describe("How many runs can be in containers at once, as things are set."),
  busySlots: z.int(),
});
export type Containers = z.infer<typeof containersSchema>;

export const updateContainersSchema = z.strictObject({
  runOn: runOn.optional(),
  size: z.enum(containerSizes).optional(),
  maxRuns: z.int().min(1).nullish(),
});
export type ContainersEdit = z.infer<typeof updateContainersSchema>;

const hostPattern = z
  .string()
  .trim()
  .toLowerCase()
  .max(253)
  .regex(
    /^(\*|(\*\.)?([a-z0-9-]+\.)+[a-z][a-z0-9-]*)$/,
    "must be a host name such as example.com or *.example.com, without a scheme, port or path",
  );

export const projectContainerSchema = component("ProjectContainer", {
  allowedHosts: z.array(z.string()).describe("What its containers may reach, besides this server's gateways."),
  usesDefaultHosts: z.boolean(),
  reuseSetup: z.boolean(),
  savedSetup: z.object({ savedAt: timestamp, bytes: z.number() }).nullable(),
  setupProblem: z.string().nullable().describe("Why the last try at saving the setup failed."),
});
export type ProjectContainer = z.infer<typeof projectContainerSchema>;

export const updateProjectContainerSchema = z.strictObject({
  allowedHosts: z.array(hostPattern).max(200).nullish().describe("`*` allows every public host; null is the default."),
  reuseSetup: z.boolean().optional(),
});
