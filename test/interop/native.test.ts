import { readFileSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { loadAddon } from "../../src/kernels/addon.js";
import { compileAddon } from "../../src/kernels/compile.js";
import { openAddon } from "../../src/kernels/open-addon.js";
import { STRICT, runDriver } from "../support/driver.js";
import { NATIVE_PATHS } from "../support/kernels.js";
import { scratchFolder } from "../support/scratch.js";

const SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
const LONG = 300_000;

it.skipIf(process.platform !== "linux")("the addon offers each path that the processor has", () => {
  const flags = new Set(readFileSync("/proc/cpuinfo", "utf8").split(/\s+/));
  const needs = Object.entries({ avx512: ["avx512f"], avx2: ["avx2", "fma"], portable: [] });
  expect(NATIVE_PATHS).toEqual(needs.flatMap(([path, own]) => (own.every((flag) => flags.has(flag)) ? [path] : [])));
});

it.each(["gcc", "clang"])(
  "%s builds the addon without a warning",
  async (compiler) => {
    const file = await compileAddon(scratchFolder(), { compiler, flags: STRICT });
    expect(Object.keys(openAddon(file))).toEqual(NATIVE_PATHS);
  },
  LONG,
);

it(
  "each path is right, and clean under AddressSanitizer and UndefinedBehaviorSanitizer",
  async () => {
    expect(await runDriver({ compiler: "clang", flags: [...STRICT, ...SANITIZED] })).toEqual(NATIVE_PATHS);
  },
  LONG,
);

it(
  "so is the AVX-512 path on any processor, with its instructions in plain C",
  async () => {
    const headers = fileURLToPath(new URL("../kernels/plain", import.meta.url));
    // One path is compiled, and stands for all.
    const names = ["avx512", "avx2"].map((path) => `-Dlockstep_${path}=lockstep_portable`);
    const flags = [...SANITIZED, "-Wno-psabi", "-DLOCKSTEP_AVX512", `-I${headers}`, ...names];
    expect(new Set(await runDriver({ compiler: "clang", arch: "any", flags }))).toEqual(new Set(["avx512"]));
  },
  LONG,
);

it(
  "two builds at once both succeed, and leave one whole file",
  async () => {
    const cache = scratchFolder();
    const addons = await Promise.all([loadAddon([cache]), loadAddon([cache])]);
    expect(addons.map(({ paths }) => Object.keys(paths))).toEqual([NATIVE_PATHS, NATIVE_PATHS]);
    expect(readdirSync(cache)).toEqual([expect.stringMatching(/\.node$/)]);
  },
  LONG,
);
