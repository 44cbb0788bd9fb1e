import type { ApiClient } from "../core/api/client.ts";
import { type Connection, clientFor, requireConnection } from "./connection.ts";

/** What a command works with. The server is looked for on first use, so offline commands need none. */
export class Session {
  readonly json: boolean;
  /** What `--initiative` named. */
  readonly initiative: string | undefined;
  #connection: Connection | undefined;

  constructor(settings: { json: boolean; initiative?: string; connection?: Connection }) {
    this.json = settings.json;
    this.initiative = settings.initiative;
    this.#connection = settings.connection;
  }

  get connection(): Connection {
    this.#connection ??= requireConnection();
    return this.#connection;
  }

  get api(): ApiClient {
    return clientFor(this.connection);
  }

  /** The same session, looking things up in one initiative. */
  within(initiative: string): Session {
    return new Session({ json: this.json, initiative, connection: this.connection });
  }
}
