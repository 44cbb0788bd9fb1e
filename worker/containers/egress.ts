import { WorkerEntrypoint } from "cloudflare:workers";
import { GATEWAY_HOST } from "../../core/contracts/side-jobs.ts";
import { messageOf } from "../../core/errors.ts";
import { isRequestAllowed } from "../../core/sandbox/egress.ts";
import type { EgressProps } from "../../core/sandbox/order.ts";
import { fetchOutbound } from "../../durable-objects/shared/outbound.ts";
import { checkRoutes } from "./check-routes.ts";
import { sideJobRoutes } from "./side-job-routes.ts";

const refusal = (status: number, message: string) => new Response(`${message}\n`, { status });

/** Every request that leaves a container arrives here, with props that nothing inside it can alter. */
export class ContainerEgress extends WorkerEntrypoint<Env, EgressProps> {
  override async fetch(request: Request): Promise<Response> {
    const url = new URL(request.url);
    return url.hostname === GATEWAY_HOST ? this.#toServer(request, url) : this.#toInternet(request, url);
  }

  /** A Worker cannot fetch its own address, so the request is handed over inside it. */
  async #toServer(request: Request, { pathname }: URL): Promise<Response> {
    const { env, ctx } = this;
    if (ctx.props.kind !== "run") return sideJobRoutes.fetch(request, env, ctx);
    if (pathname.startsWith("/run/checks/")) return checkRoutes.fetch(request, env, ctx);
    if (!pathname.startsWith("/run/")) return refusal(403, "A container may use only its run's gateways.");
    return (ctx.exports as { default: Fetcher }).default.fetch(request);
  }

  /** A redirect goes back to the container, so that the next host is checked like the first. */
  async #toInternet(request: Request, url: URL): Promise<Response> {
    const { host, hostname } = url;
    if (!isRequestAllowed(this.ctx.props.allowedHosts, request.method, url)) {
      const advice = `An owner can add it with \`cw project container <project> --allow ${hostname}\`.`;
      return refusal(403, `Coxswain: ${host} is not among this project's allowed hosts. ${advice}`);
    }
    url.protocol = "https:";
    const { method, headers, body } = request;
    return fetchOutbound(this.env, url.href, { method, headers, body }).catch((error: unknown) =>
      refusal(502, `Coxswain: ${host} could not be reached: ${messageOf(error)}`),
    );
  }
}
