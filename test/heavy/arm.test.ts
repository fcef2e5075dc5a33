import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { STRICT, runDriver } from "../support/driver.js";

const [compiler, emulator] = ["aarch64-linux-gnu-gcc", "qemu-aarch64"];
const isMissing = [compiler, emulator].some((program) => spawnSync(program, ["--version"]).status !== 0);

it.skipIf(isMissing)(
  "the portable path is right on 64-bit ARM, where it uses NEON",
  async () => {
    expect(await runDriver({ compiler, arch: "arm64", flags: STRICT }, emulator)).toEqual(["portable"]);
  },
  300_000,
);
