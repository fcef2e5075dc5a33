import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (file: string): string => fileURLToPath(new URL(`src/${file}`, import.meta.url));

const tier = process.env.LOCKSTEP_TIER;

export default defineConfig({
  resolve: { alias: { "lockstep-rl/node": source("node.ts"), "lockstep-rl": source("index.ts") } },
  test: {
    include: [`test/${tier ?? "**"}/*.test.ts`],
    exclude: tier ? [] : ["test/package/**", "test/interop/**", "test/heavy/**"],
    setupFiles: ["test/support/setup.ts"],
    testTimeout: 60_000,
    maxWorkers: "100%",
  },
});
