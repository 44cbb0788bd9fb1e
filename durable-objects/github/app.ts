/** The server's one GitHub App: the one in its settings, or else the one made through the manifest flow. */
import { invalid } from "../../core/errors.ts";
import { githubAppTable } from "../../core/tables/github.ts";
import { seal, unseal } from "../shared/crypto.ts";
import type { Database } from "../shared/database.ts";

const APP_ROW = "github-app";

export type Server = { env: Env; db: Database };
export type App = { id: string; privateKey: string; source: "environment" | "manifest" };

const storedApp = ({ db }: Server) => db.select().from(githubAppTable).get();
const open = ({ env }: Server, sealed: string) => unseal({ env, workspaceId: APP_ROW }, sealed);

export async function findApp(server: Server): Promise<App | undefined> {
  const { GITHUB_APP_ID: id, GITHUB_APP_PRIVATE_KEY: privateKey } = server.env;
  if (id && privateKey) return { id: id.trim(), privateKey, source: "environment" };
  const row = await storedApp(server);
  return row && { id: String(row.appId), privateKey: await open(server, row.sealedPrivateKey), source: "manifest" };
}

export async function requireApp(server: Server): Promise<App> {
  const app = await findApp(server);
  if (!app) throw invalid("This server has no GitHub App. Its operator can create one under Settings, GitHub.");
  return app;
}

export async function storedWebhookSecret(server: Server): Promise<string | undefined> {
  const sealed = (await storedApp(server))?.sealedWebhookSecret;
  return sealed ? open(server, sealed) : undefined;
}

/** The App's OAuth client, for sign-in. Only user tokens from this client can list a user's installations. */
export async function storedOAuthClient(server: Server) {
  const row = await storedApp(server);
  return row && { clientId: row.clientId, clientSecret: await open(server, row.sealedClientSecret) };
}

type MadeApp = { id: number; client_id: string; client_secret: string; pem: string; webhook_secret: string | null };

/** Returns false, and stores nothing, if the server has an App already. */
export async function storeApp({ env, db }: Server, made: MadeApp): Promise<boolean> {
  const shut = (secret: string) => seal({ env, workspaceId: APP_ROW }, secret);
  const row = {
    id: APP_ROW,
    appId: made.id,
    clientId: made.client_id,
    sealedClientSecret: await shut(made.client_secret),
    sealedPrivateKey: await shut(made.pem),
    sealedWebhookSecret: made.webhook_secret ? await shut(made.webhook_secret) : null,
  };
  return (await db.insert(githubAppTable).values(row).onConflictDoNothing().returning()).length > 0;
}
