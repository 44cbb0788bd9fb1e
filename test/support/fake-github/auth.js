/** Who is calling the fake, and what they may do. */
import { randomBytes, verify } from "node:crypto";
import { Refusal } from "./openapi.js";

const LEVELS = [undefined, "read", "write", "admin"];
export const atLeast = (level, needed) => LEVELS.indexOf(level) >= LEVELS.indexOf(needed);

export const notFound = () => new Refusal(404, "Not Found");

function checkJwt({ app }, jwt) {
  const [header, claims, signature] = jwt.split(".").map((part) => Buffer.from(part, "base64url"));
  const signed = Buffer.from(jwt.slice(0, jwt.lastIndexOf(".")));
  if (JSON.parse(header).alg !== "RS256" || !verify("sha256", signed, app.publicKey, signature))
    throw new Refusal(401, "A JSON web token could not be decoded");
  const { iss, iat, exp } = JSON.parse(claims);
  const now = Date.now() / 1000;
  if (String(iss) !== String(app.id)) throw new Refusal(401, "'Issuer' claim ('iss') must be an Integer");
  if (!(iat <= now && now < exp && exp <= now + 600)) throw new Refusal(401, "The token's times are not valid");
}

/** `{ kind: "app" }`, or a token's grant: `installation` with its limits, or `personal` or `user` with a login. */
export function identify(world, secret) {
  if (!secret) return { kind: "nobody" };
  if (secret.startsWith("eyJ")) {
    checkJwt(world, secret);
    return { kind: "app" };
  }
  const grant = world.tokens.get(secret);
  if (!grant || grant.expiresAt <= Date.now() || grant.installation?.removed) throw new Refusal(401, "Bad credentials");
  if (grant.refusals-- > 0) throw new Refusal(401, "Bad credentials");
  if (grant.installation?.suspended) throw new Refusal(403, "This installation has been suspended");
  return grant;
}

export function grantToken(world, prefix, grant) {
  // Long and with dots, as GitHub's now are.
  const secret = `${prefix}_${[150, 150, 80].map((size) => randomBytes(size).toString("base64url")).join(".")}`;
  world.tokens.set(secret, grant);
  return secret;
}

const lacks = (caller, area) => caller.lacks?.includes(area) || (caller.isFineGrained && area === "checks");

/** Refuses a caller who lacks `permission`, such as `["contents", "write"]`, on the repository. */
export function requireAccess(caller, repository, [area, level]) {
  const isInstallation = caller.kind === "installation";
  const sees = isInstallation
    ? repository.installation === caller.installation && (caller.repositoryIds?.includes(repository.id) ?? true)
    : repository.people[caller.login];
  if (!sees) throw notFound();
  const allowed = isInstallation
    ? area === "metadata" || atLeast(caller.permissions[area], level)
    : atLeast(repository.people[caller.login], level) && !lacks(caller, area);
  if (!allowed)
    throw new Refusal(403, `Resource not accessible by ${isInstallation ? "integration" : "personal access token"}`);
}

const areas = { pulls: "pull_requests", git: "contents", reactions: "issues", repos: "metadata" };

export function permissionFor(method, operationId) {
  const group = operationId.split("/")[0];
  const area = operationId.includes("-status") ? "statuses" : (areas[group] ?? group);
  return [area, method === "GET" ? "read" : "write"];
}
