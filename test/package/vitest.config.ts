import { defineConfig } from "vitest/config";

// These tests install packages, which needs the network and some patience.
export default defineConfig({
  test: { include: ["test/package/*.test.ts"], testTimeout: 300_000, hookTimeout: 600_000 },
});
