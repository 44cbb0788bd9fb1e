import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { createHost } from "../../../runner/jobs/host.ts";
import { temporaryFolder, writeFiles } from "../../support/repository.js";
import { createBench, hasBubblewrap, processesWith } from "../git-support.js";

const script = (text) => ({ content: `#!/bin/sh\n${text}\n`, mode: 0o755 });
const pathWith = (...folders) => [...folders, process.env.PATH].join(delimiter);

describe("the host", () => {
  test("says why it has no sandbox, and how to get one", async () => {
    const tools = temporaryFolder();
    writeFiles(tools, { bwrap: script("echo 'No permissions to create a namespace' >&2; exit 1") });
    const hostWith = (env) =>
      createHost({ directory: temporaryFolder(), hiddenPaths: [], env: { PATH: pathWith(tools), ...env } });

    expect(await hostWith({ CW_SANDBOX: "off" })).toMatchObject({
      machine: { bwrap: null, warning: expect.stringContaining("CW_SANDBOX is off") },
    });
    const words = process.platform === "linux" ? "No permissions to create a namespace" : "needs Linux";
    expect(await hostWith({})).toMatchObject({ machine: { bwrap: null, warning: expect.stringContaining(words) } });
  });

  test("refuses a git that is too old", async () => {
    const tools = temporaryFolder();
    writeFiles(tools, { git: script("echo git version 2.34.1") });

    await expect(
      createHost({ directory: temporaryFolder(), hiddenPaths: [], env: { PATH: pathWith(tools) } }),
    ).rejects.toThrow("needs git 2.38 or newer on PATH, and found git version 2.34.1");
  });
});

describe.each([
  ["bubblewrap", {}],
  [null, { CW_SANDBOX: "off" }],
])("with sandbox %s", (sandbox, env) => {
  const check = test.skipIf(sandbox !== null && !hasBubblewrap);

  /** Children that ignore SIGTERM, leave the session, lose their parent, or clear their environment. */
  function stubbornChildren() {
    const marker = `600.${randomInt(1e9)}`;
    const detach = `perl -MPOSIX -e 'setsid; exec @ARGV' sleep ${marker}`;
    const children = [`trap '' TERM; sleep ${marker}`, detach, `${detach} &`, `env -i PATH="$PATH" ${detach} &`];
    const sleeping = () => processesWith(new RegExp(`^sleep ${marker}$`));
    return { start: children.map((child) => `(${child}) &`).join("\n"), sleeping, count: children.length };
  }

  check("commands get the project's secrets and the allowed variables only", async () => {
    const own = resolve("node_modules/.bin");
    const bench = await createBench({
      project: { secrets: { PROJECT_KEY: "made-up 'key'\nline two" } },
      env: {
        ...env,
        PATH: pathWith(own),
        ANTHROPIC_API_KEY: "made-up-model-key",
        CW_TOKEN: "made-up-user-token",
        HTTPS_PROXY: "http://127.0.0.1:9",
        npm_config_registry: "https://me:made-up-password@registry.example/",
      },
    });
    const { output } = await bench.command("env");

    expect(bench.host.machine.bwrap && "bubblewrap").toBe(sandbox);
    expect(output).toContain("PROJECT_KEY=made-up 'key'\nline two\n");
    expect(output).toContain("HTTPS_PROXY=http://127.0.0.1:9\n");
    expect(output).toContain("npm_config_registry=https://registry.example/\n");
    expect(output).not.toContain("made-up-");
    expect(output).not.toContain(own);
  });

  check("stopping a run ends its whole process tree", async () => {
    const { start, sleeping, count } = stubbornChildren();
    const onOutput = async (entry, run) => {
      if (entry.type !== "output") return;
      await expect.poll(sleeping, { timeout: 30_000 }).toHaveLength(count);
      run.stop();
    };
    const { outcome } = await (await createBench({ env })).command(`${start}\necho started; wait`, { onOutput });

    expect(outcome).toEqual({ kind: "stopped" });
    expect(sleeping()).toEqual([]);
  });

  check("what a program leaves running ends with it, or when the clone is closed", async () => {
    const { clone } = await (await createBench({ env })).open();
    for (const end of [(child) => child.stdin.end(), () => clone.close()]) {
      const { start, sleeping, count } = stubbornChildren();
      const { child } = clone.spawn("sh", ["-c", `${start}\nread -r _`]);
      await expect.poll(sleeping, { timeout: 30_000 }).toHaveLength(count);
      end(child);
      await expect.poll(sleeping, { timeout: 30_000 }).toEqual([]);
    }
  });

  /** A process that runs `script` in a sandbox, and then the JavaScript `after`. */
  function startRunner(script, after = "") {
    const directory = temporaryFolder();
    const url = (path) => JSON.stringify(pathToFileURL(resolve(path)));
    const program = `
      const { inspectMachine } = await import(${url("runner/sandbox/machine.ts")});
      const { Sandbox } = await import(${url("runner/sandbox/sandbox.ts")});
      const [directory, script] = process.argv.slice(1);
      const mounts = [{ source: directory, target: "/workspace", writable: true }];
      const machine = await inspectMachine(process.env, []);
      const sandbox = await Sandbox.create(machine, { directory, mounts, secrets: {}, hiddenPaths: [] });
      sandbox.start("sh", ["-c", script]);
      ${after}`;
    const runner = spawn(process.execPath, ["--input-type=module", "-e", program, directory, script], {
      env: { PATH: process.env.PATH, HOME: join(directory, "user"), ...env },
      stdio: "inherit",
    });
    onTestFinished(() => runner.kill("SIGKILL"));
    return runner;
  }

  check("the tree ends when the runner is killed with -9", async () => {
    const { start, sleeping, count } = stubbornChildren();
    const runner = startRunner(`${start}\nsleep 600`);
    await expect.poll(sleeping, { timeout: 30_000 }).toHaveLength(count);

    runner.kill("SIGKILL");
    await expect.poll(sleeping, { timeout: 30_000 }).toEqual([]);
  });

  check("nothing is left when the runner is killed just as it starts a command", async () => {
    const command = `sleep 600.${randomInt(1e9)}`;
    const runner = startRunner(command, 'process.kill(process.pid, "SIGKILL");');

    expect(await once(runner, "exit")).toEqual([null, "SIGKILL"]);
    await expect.poll(() => processesWith(new RegExp(command)), { timeout: 30_000 }).toEqual([]);
  });
});

describe.skipIf(!hasBubblewrap)("in bubblewrap", () => {
  test("nothing readable holds a token, and the data folder, other runs and the user's files are not there", async () => {
    const home = temporaryFolder();
    const data = join(home, "tools/lib/data");
    writeFiles(home, {
      ".ssh/id_ed25519": "made-up-ssh-key",
      ".cargo/credentials.toml": "made-up-cargo-token",
      ".cargo/bin/tool": "",
      ".local/bin/tool": "",
      ".local/lib/library": "",
      ".local/share/keyrings/login": "made-up-keyring",
      ".npmrc":
        "registry=https://me:made-up-password@registry.example/\n//registry.example/:_authToken=made-up-npm-token\n",
      "code/app/.git/config": "made-up-git-credential",
      "code/app/lib/private.js": "made-up-source",
      "code/app/bin/tool": "",
      "tools/bin/tool": "",
      "tools/lib/data/master-key": "made-up-master-key",
    });
    const PATH = pathWith(
      home,
      ...[".cargo", ".local", "code/app", "tools"].map((folder) => join(home, folder, "bin")),
    );
    const bench = await createBench({
      env: { HOME: home, PATH, ANTHROPIC_API_KEY: "made-up-model-key" },
      hiddenPaths: [data],
    });
    const other = await bench.open();
    await other.sh("echo made-up-other-work | tee a /tmp/a ~/a");
    const { sh } = await bench.open();

    const search = "grep -rsa 'made[-]up' /workspace /coxswain /tmp /var/tmp /proc/[0-9]*/environ /proc/[0-9]*/cmdline";
    expect(await sh(`${search} '${home}' || true; git config --list | grep 'made[-]up' || true`)).toBe("");
    const unseen = [bench.repository.path, other.run.directory, join(bench.root, "host"), `/proc/${process.pid}`];
    expect(await sh(`ls -d ${unseen.map((path) => `'${path}'`).join(" ")} 2>/dev/null || true`)).toBe("");
    expect(await sh(`cat ~/.npmrc; ls ${home}/tools/lib; grep CapEff /proc/self/status; pwd`)).toBe(
      "registry=https://registry.example/\ndata\nCapEff:\t0000000000000000\n/workspace",
    );
  });

  test("toolchains under the home folder, certificates and the network work, and cannot be changed", async () => {
    const home = temporaryFolder();
    writeFiles(home, {
      ".nvm/versions/v1/bin/from-nvm": { link: "../lib/main" },
      ".nvm/versions/v1/lib/main": script("echo nvm"),
      ".pyenv/shims/from-pyenv": script('exec "$HOME/.pyenv/versions/3/real"'),
      ".pyenv/versions/3/real": script("echo pyenv"),
      "sdk/go/bin/from-sdk": script('cat "$(dirname "$0")/../lib/version"'),
      "sdk/go/lib/version": "sdk\n",
      "ca.pem": "certificate\n",
    });
    const PATH = pathWith(
      ...[".nvm/versions/v1/bin", ".pyenv/shims", "sdk/go/bin"].map((folder) => join(home, folder)),
    );
    const bench = await createBench({ env: { HOME: home, PATH, SSL_CERT_FILE: join(home, "ca.pem") } });
    const { output } = await bench.command(`
      from-nvm; from-pyenv; from-sdk; cat $SSL_CERT_FILE
      perl -MHTTP::Tiny -le 'print HTTP::Tiny->new->get(shift)->{status}' ${bench.url}/git
      for folder in ~/.pyenv /usr /coxswain/store/objects/pack; do touch $folder/x 2>/dev/null && echo wrote $folder; done`);

    expect(output).toBe("nvm\npyenv\nsdk\ncertificate\n401\n");
  });

  test("an agent's hooks, git configuration and links reach nothing outside", async () => {
    const outside = temporaryFolder();
    writeFiles(outside, { private: "made-up-private-text" });
    const bench = await createBench();
    const { sh, finish } = await bench.open();
    await sh(`
      git config core.fsmonitor 'touch ${outside}/ran'; git config filter.x.clean 'touch ${outside}/ran'
      echo '* filter=x' > .gitattributes; ln -s ${outside}/private link; ln -s ${outside} folder
      ln -sf ${outside}/private .git/index`);
    const result = await finish();

    expect(result.filesChanged).toEqual([".gitattributes", "folder", "link"]);
    expect(bench.diff(result.diff).link.patch).toContain(`+${outside}/private`);
    expect(existsSync(join(outside, "ran"))).toBe(false);
    expect(readFileSync(join(outside, "private"), "utf8")).toBe("made-up-private-text");
  });

  test("the verify command is not handed the token that can push", async () => {
    const verifyCommand =
      "! grep -rsa 'made-up-run[-]token' /workspace /coxswain /proc/[0-9]*/environ /proc/[0-9]*/cmdline | grep .";
    const bench = await createBench({ project: { verifyCommand } });
    await bench.merge(await bench.candidate("a", "touch a"));
    bench.repository.commit({ b: "" });

    // A sync has used the token with native git before it verifies.
    expect((await bench.integrate("sync")).reports).toMatchObject([{ verified: true }]);
  });
});
