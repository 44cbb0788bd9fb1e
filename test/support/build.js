import { execFileSync } from "node:child_process";

/** Tests that start `cw` or a sandbox run the built files. */
export default function build() {
  execFileSync(process.execPath, ["scripts/build.js"], { stdio: "inherit" });
}
