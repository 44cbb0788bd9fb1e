// Writes a migration for each store whose tables have changed. Usage: npm run migrations -- <name>
import { execFileSync } from "node:child_process";

const [name] = process.argv.slice(2);
if (!name) {
  console.error("Name the migration: npm run migrations -- add_something");
  process.exit(2);
}

for (const store of ["d1", "initiative", "workspace", "github"]) {
  execFileSync("drizzle-kit", ["generate", "--name", name], {
    stdio: "inherit",
    env: { ...process.env, STORE: store },
  });
}
