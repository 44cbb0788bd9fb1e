/**
 * A small project for each kind that Coxswain suggests commands for. Where its registry is one that the test may rely
 * on, it has a dependency, which shows that the tool trusts the container's certificate. `lock` makes its lock file.
 */
const nodeProject = (fields) => ({
  "package.json": JSON.stringify({
    scripts: { test: "node -e \"require('is-number')\"" },
    dependencies: { "is-number": "7.0.0" },
    ...fields,
  }),
});

// Given a hash, Corepack checks its download against that. It otherwise needs signatures, which mirrors leave out.
const PNPM =
  "pnpm@10.18.0+sha512.e804f889f1cecc40d572db084eec3e4881739f8dec69c0ff10d2d1beff9a4e309383ba27b5b750059d7f4c149535b6cd0d2cb1ed3aeb739239a4284a68f40cfa";
const YARN =
  "yarn@1.22.22+sha512.a6b2f7906b721bba3d67d4aff083df04dad64c399707841b7acf00f6b133b7ac24255f2652fa22ae3534329dc6180534e98d17432037ff6fd140556e2bb3137e";

const pythonTest = { "test_six.py": "import six\n\ndef test_six():\n    assert six.PY3\n" };
const pythonProject = (more) => ({
  ...pythonTest,
  "pyproject.toml": `[project]\nname = "sample"\nversion = "1"\nrequires-python = ">=3.11"\ndependencies = ["six", "pytest"]\n${more}`,
});

const java = { "src/main/java/Sample.java": "class Sample {}\n" };

export const sampleProjects = {
  npm: { files: nodeProject(), lock: "npm install --package-lock-only" },
  pnpm: { files: nodeProject({ packageManager: PNPM }), lock: "pnpm install --lockfile-only" },
  yarn: { files: nodeProject({ packageManager: YARN }), lock: "yarn install" },
  bun: { files: nodeProject(), lock: "bun install --lockfile-only" },
  pip: { files: { ...pythonTest, "requirements.txt": "six\n" } },
  uv: { files: pythonProject(""), lock: "uv lock" },
  poetry: { files: pythonProject("[tool.poetry]\npackage-mode = false\n"), lock: "poetry lock" },
  cargo: {
    files: {
      "Cargo.toml": '[package]\nname = "sample"\nversion = "1.0.0"\nedition = "2021"\n[dependencies]\nitoa = "1"\n',
      "src/lib.rs": '#[test]\nfn formats() { assert_eq!(itoa::Buffer::new().format(1), "1"); }\n',
    },
    lock: "cargo generate-lockfile",
  },
  go: {
    files: {
      "go.mod": "module example.com/sample\n\ngo 1.24\n\nrequire github.com/google/uuid v1.6.0\n",
      "sample.go": 'package sample\n\nimport _ "github.com/google/uuid"\n',
    },
    lock: "go mod tidy",
  },
  maven: {
    files: {
      ...java,
      "pom.xml":
        "<project><modelVersion>4.0.0</modelVersion><groupId>com.example</groupId>" +
        "<artifactId>sample</artifactId><version>1</version></project>",
    },
  },
  // A real wrapper downloads Gradle itself. All that it needs of the image is a JDK.
  gradle: { files: { ...java, gradlew: { content: "#!/bin/sh\njavac -d build src/main/java/*.java\n", mode: 0o755 } } },
  // The gem comes with the project, and Bundler still has to install it and its program.
  bundler: {
    files: {
      Gemfile: 'gem "rake"\ngem "sample", git: __dir__\n',
      Rakefile: 'task(:test) { sh "sample" }\n',
      "gem/sample.gemspec":
        'Gem::Specification.new("sample", "1") { |s| s.summary = "A"; s.authors = ["A"]; s.executables = ["sample"] }\n',
      "gem/bin/sample": { content: "#!/usr/bin/env ruby\n", mode: 0o755 },
    },
  },
  // The alias fails unless Hex is installed, which a project with dependencies needs.
  mix: {
    files: {
      "mix.exs":
        'defmodule Sample.MixProject do\n  use Mix.Project\n  def project, do: [app: :sample, version: "1.0.0", aliases: [test: ["hex.config", "test"]]]\nend\n',
      "test/test_helper.exs": "ExUnit.start()\n",
      "test/sample_test.exs":
        'defmodule SampleTest do\n  use ExUnit.Case\n  test "adds", do: assert(1 + 1 == 2)\nend\n',
    },
  },
  make: { files: { Makefile: "test:\n\tcc -o build main.c && ./build\n", "main.c": "int main(void) { return 0; }\n" } },
};

export const IGNORED = "node_modules\n.venv\n__pycache__\n.pytest_cache\ntarget\nbuild\n_build\n";
