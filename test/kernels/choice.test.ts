import * as fs from "node:fs";
import { basename, join } from "node:path";
import { afterEach, describe, expect, it, vi } from "vitest";
import { loadAddon } from "../../src/kernels/addon.js";
import { choose } from "../../src/kernels/choice.js";
import { NATIVE_PATHS } from "../support/kernels.js";
import { scratchFolder } from "../support/scratch.js";

afterEach(() => vi.unstubAllEnvs());

/** An empty cache, and a compiler that refuses every file. It gives the number of files that it has been given. */
function withBrokenCompiler(): { cache: string; calls: () => number } {
  const folder = scratchFolder();
  const [cache, script, calls] = ["cache", "cc.cjs", "calls"].map((name) => join(folder, name));
  fs.writeFileSync(calls, "");
  fs.writeFileSync(
    script,
    `if (process.argv[2] !== "--version") {
      require("fs").appendFileSync(${JSON.stringify(calls)}, ".");
      console.error("stdint.h: no such file");
      process.exit(1);
    }`,
  );
  vi.stubEnv("LOCKSTEP_CACHE", cache);
  vi.stubEnv("CC", `node ${script}`);
  return { cache, calls: () => fs.statSync(calls).size };
}

it("reads LOCKSTEP_KERNELS in any case, and refuses what it does not know", async () => {
  expect(await choose(" WASM ")).toEqual({ name: "wasm", reason: 'LOCKSTEP_KERNELS is " WASM "' });
  await expect(choose("gpu")).rejects.toThrow(/LOCKSTEP_KERNELS must be one of "wasm", "native".* but is "gpu"/);
});

describe.skipIf(process.platform === "win32")("without native kernels", () => {
  it("WebAssembly runs if there is no compiler, unless native ones are demanded", async () => {
    const cache = scratchFolder();
    vi.stubEnv("LOCKSTEP_CACHE", cache);
    vi.stubEnv("CC", "");
    vi.stubEnv("PATH", cache);
    expect(await choose()).toEqual({ name: "wasm", reason: expect.stringContaining("no C compiler") as string });
    await expect(choose("native")).rejects.toThrow(/is "native", but there is no C compiler.* Unset it/);
    expect(fs.readdirSync(cache)).toEqual([]);
  });

  it("WebAssembly runs if the cache cannot be written", async () => {
    const file = join(scratchFolder(), "file");
    fs.writeFileSync(file, "");
    vi.stubEnv("LOCKSTEP_CACHE", join(file, "cache"));
    expect((await choose()).reason).toMatch(/cannot be kept in .*Set LOCKSTEP_CACHE/);
  });

  it("a build that fails leaves its log, and is tried again only after a day", async () => {
    const { cache, calls } = withBrokenCompiler();
    const choice = await choose();
    const [log, ...others] = fs.readdirSync(cache).map((name) => join(cache, name));
    expect([choice.name, others]).toEqual(["wasm", []]);
    expect(choice.reason).toContain(log);
    expect(fs.readFileSync(log, "utf8")).toContain("stdint.h: no such file");
    const first = calls();
    expect(await choose()).toEqual(choice);
    expect(calls()).toBe(first);
    const yesterday = new Date(Date.now() - 25 * 3600 * 1000);
    fs.utimesSync(log, yesterday, yesterday);
    await choose();
    expect(calls()).toBe(2 * first);
  });
});

describe.skipIf(NATIVE_PATHS.length === 0)("with native kernels", () => {
  it("the fastest path runs, unless another is demanded", async () => {
    expect((await choose()).addon?.path).toBe(NATIVE_PATHS[0]);
    for (const path of ["avx512", "avx2", "portable"]) {
      if (NATIVE_PATHS.includes(path)) expect((await choose(path)).addon?.path).toBe(path);
      else await expect(choose(path)).rejects.toThrow(/this processor runs only/);
    }
  });

  it("a cached file needs no compiler, and one that is cut short is not loaded", async () => {
    const { file } = await loadAddon();
    const { cache, calls } = withBrokenCompiler();
    const copy = join(cache, basename(file));
    fs.mkdirSync(cache);
    fs.writeFileSync(copy, fs.readFileSync(file).subarray(0, 8192));
    expect((await choose()).name).toBe("wasm");
    const before = calls();
    fs.copyFileSync(file, copy);
    expect((await choose()).addon?.file).toBe(copy);
    expect(calls()).toBe(before);
  });
});
