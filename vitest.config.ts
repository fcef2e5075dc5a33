import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (file: string): string => fileURLToPath(new URL(`src/${file}`, import.meta.url));

const tier = process.env.LOCKSTEP_TIER;

export default defineConfig({
  resolve: {
    alias: [
      { find: "lockstep-rl/node", replacement: source("node.ts") },
      { find: /^lockstep-rl\/(\w+)$/, replacement: source("$1/index.ts") },
      { find: "lockstep-rl", replacement: source("index.ts") },
    ],
  },
  test: {
    include: [`test/${tier ?? "**"}/*.test.ts`],
    exclude: tier ? [] : ["test/package/**", "test/interop/**", "test/heavy/**"],
    setupFiles: ["test/support/setup.ts"],
    // scripts/build.mjs has put the addon there, and the user's own cache stays as it is.
    env: { LOCKSTEP_CACHE: fileURLToPath(new URL("node_modules/.cache/lockstep", import.meta.url)) },
    testTimeout: 60_000,
    maxWorkers: "100%",
  },
});
