import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { type PlayFlags, playCommand } from "../../src/cli/play.js";
import { train } from "../../src/node.js";
import { evaluateRun } from "../../src/training/evaluation.js";
import { scratchFolder } from "../support/scratch.js";

async function trained(source = "CartPole-v1"): Promise<string> {
  return (await train(source, { steps: 16, numEnvs: 2, out: join(scratchFolder(), "run") })).run;
}

async function statusLines(run: string, flags: PlayFlags): Promise<string[]> {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  try {
    await playCommand(run, flags);
    return write.mock.calls.map(([frame]) =>
      String(frame)
        .trimEnd()
        .replace(/^[^]*\n/, ""),
    );
  } finally {
    write.mockRestore();
  }
}

it("shows the episodes that eval plays, from the reset to the last state", async () => {
  const run = await trained();
  const { lengths } = await evaluateRun(run, { episodes: 2, seed: 5 });
  const lines = await statusLines(run, { episodes: "2", seed: "5" });
  expect(lines.length).toBe(lengths[0] + lengths[1] + 2);
  expect(lines[0]).toBe("episode 1/2  step 0  return 0");
  expect(lines.at(-1)).toMatch(new RegExp(`^episode 2/2  step ${lengths[1]}  return ${lengths[1]}  t`));
  expect((await statusLines(run, { maxSteps: "2" })).slice(2)).toEqual(["episode 1/1  step 2  return 2  stopped"]);
});

it("stops at Ctrl-C, with the cursor shown", async () => {
  const run = await trained();
  const { stdout, exitCode } = process;
  const { isTTY } = stdout;
  const listeners = process.listeners("SIGINT");
  const added = () => process.listeners("SIGINT").filter((listener) => !listeners.includes(listener));
  const write = vi.spyOn(stdout, "write").mockImplementation(() => {
    for (const listener of added()) listener("SIGINT");
    return true;
  });
  stdout.isTTY = true;
  vi.stubEnv("TERM", "xterm");
  onTestFinished(() => {
    write.mockRestore();
    vi.unstubAllEnvs();
    for (const listener of added()) process.off("SIGINT", listener);
    [stdout.isTTY, process.exitCode] = [isTTY, exitCode];
  });
  await playCommand(run, {});
  expect([write.mock.calls.length, process.exitCode]).toEqual([2, 130]);
  expect(write.mock.calls[1][0]).toContain("\x1b[?25h");
});

it("writes a GIF, and never over a file", async () => {
  const run = await trained();
  const gif = join(run, "policy.gif");
  const log = vi.spyOn(console, "log").mockReturnValue();
  onTestFinished(() => log.mockRestore());
  await playCommand(run, { gif, maxSteps: "2" });
  const bytes = readFileSync(gif);
  expect([bytes.toString("latin1", 0, 6), bytes.readUInt16LE(6)]).toEqual(["GIF89a", 600]);
  expect(log.mock.calls[0][0]).toContain("Wrote 3 frames");
  await expect(playCommand(run, { gif })).rejects.toThrow(/exists already/);
  expect(readFileSync(gif)).toEqual(bytes);
  await expect(playCommand(run, { gif: join(run, "no", "a.gif") })).rejects.toThrow(/no such file or directory/);
  await expect(playCommand(run, { fps: "fast" })).rejects.toThrow(/--fps must be a number/);
});

it("says what an environment that cannot render lacks, and writes nothing", async () => {
  const file = join(scratchFolder(), "blind.mjs");
  writeFileSync(
    file,
    `import { defineEnv, spec } from "lockstep-rl";
    export default defineEnv({ id: "Blind-v0", observation: spec.box(), action: spec.discrete(2),
      reset: () => ({}), step: () => ({ reward: 0, terminated: true }), observe: () => 0 });`,
  );
  const gif = `${file}.gif`;
  await expect(playCommand(await trained(file), { gif })).rejects.toThrow(/Blind-v0 cannot render.*render\(state\)/);
  expect(existsSync(gif)).toBe(false);
});
