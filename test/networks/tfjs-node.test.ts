import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { type Project, doctorIn, runIn } from "../support/in-project.js";
import { scratchFolder } from "../support/scratch.js";

/** A project whose tfjs-node is `code`. test/heavy has the real package. */
function projectWith(code: string, version = "4.22.0"): Project {
  const cwd = scratchFolder();
  const folder = join(cwd, "node_modules/@tensorflow/tfjs-node");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ version }));
  writeFileSync(join(folder, "index.js"), code);
  return { cwd };
}

const THROWS = 'globalThis.loads = (globalThis.loads ?? 0) + 1; throw new Error("no binding\\nmore");';

it("never loads it for a compiled network, and gives one notice and wasm if it is broken", async () => {
  const { result, stderr } = await runIn(
    projectWith(THROWS),
    `const seen = [];
    for (const executor of ["compiled", "tfjs", "tfjs"]) {
      const network = await lockstep.createNetwork(await lockstep.mlp({ inputs: 2, outputs: 1 }), { executor });
      seen.push(executor === "tfjs" && network.kernels, globalThis.loads ?? 0);
    }
    report(seen);`,
  );
  expect(result).toEqual([false, 0, "wasm", 1, "wasm", 1]);
  expect(stderr).toBe(
    "The tfjs executor uses the wasm back end, because tfjs-node does not work (no binding). Run: npm rebuild @tensorflow/tfjs-node\n",
  );
});

it("doctor finds out a package that loads but cannot compute", async () => {
  const diagnosis: unknown = JSON.parse(await doctorIn(projectWith(""), "--json"));
  expect(diagnosis).toMatchObject({
    versions: { node: process.versions.node },
    tfjsBackend: "wasm",
    tfjsNode: { state: "broken", version: "4.22.0" },
  });
});

it("doctor says why another version is not used", async () => {
  expect(await doctorIn(projectWith(THROWS, "3.21.1"))).toMatch(
    /tfjs executor +wasm back end, because tfjs-node is version 3.21.1, but must match.*npm install/,
  );
});

it("LOCKSTEP_TFJS_NODE=0 turns it off", async () => {
  expect(await doctorIn({ ...projectWith(THROWS), env: { LOCKSTEP_TFJS_NODE: "0" } })).toContain("is turned off");
});
