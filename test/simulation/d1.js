/** D1 as `durable-objects/initiative/replica.ts` writes to it: a batch is whole, and does nothing once a later one is in. */
export class D1 {
  #replicas = new Map();

  /** An initiative's rows, by `<table>:<id>`. */
  rowsOf(initiativeId) {
    return this.#replicaOf(initiativeId).rows;
  }

  write({ initiativeId, number, purge, changes }) {
    const replica = this.#replicaOf(initiativeId);
    replica.fence = Math.max(replica.fence, number);
    if (replica.fence !== number) return;
    for (const { tableName, rowId, row } of changes) {
      if (row) replica.rows.set(`${tableName}:${rowId}`, row);
      else replica.rows.delete(`${tableName}:${rowId}`);
    }
    if (purge) replica.rows.clear();
  }

  #replicaOf(initiativeId) {
    if (!this.#replicas.has(initiativeId)) this.#replicas.set(initiativeId, { fence: 0, rows: new Map() });
    return this.#replicas.get(initiativeId);
  }
}
