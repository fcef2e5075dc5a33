import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import { TensorDict, encodeSafetensors } from "lockstep-rl";
import { type RunWorkerOptions, runWorker } from "lockstep-rl/node";
import { expect, it, onTestFinished, vi } from "vitest";
import { matchModules, nameModules } from "../../src/scaling/queue/names.js";
import { unpack } from "../../src/scaling/queue/packing.js";
import { loadPeers } from "../../src/scaling/queue/peers.js";
import { readUrl, redactUrl } from "../../src/scaling/queue/url.js";

it("reads the parts of a Redis URL", () => {
  expect(readUrl("redis://ann:a%40b%2F@[::1]:7000/2")).toEqual({
    name: "redis://***@[::1]:7000/2",
    options: { host: "::1", port: 7000, db: 2, username: "ann", password: "a@b/" },
  });
  expect(readUrl("rediss://word@host").options).toMatchObject({
    port: 6379,
    password: "word",
    tls: { servername: "host" },
  });
  vi.stubEnv("QUEUE", "redis://:word@host");
  expect(readUrl("env:QUEUE").name).toBe("redis://***@host");
  vi.unstubAllEnvs();
  expect(() => readUrl("env:QUEUE")).toThrow("QUEUE, which is not set");
});

it.each([
  "",
  "redis://:sesame",
  "redis://ann:12/sesame@host",
  "redis://ann:12#sesame@host",
  "rediss://ann:12?ca=sesame@host",
  "redis://:sesame%@host",
  "redis://host?password=sesame",
  "http://:sesame@host",
  "sesame@host:6379",
])("refuses %j without repeating it", async (redis) => {
  expect(redactUrl(redis)).toBe("***");
  for (const options of [{ redis }, redis, { redis: [redis] }]) {
    const error = await runWorker(options as RunWorkerOptions).catch((thrown: unknown) => thrown);
    expect(inspect(error)).toMatch(/^InputError.*redis:\/\/\[\[user\]/);
    expect(inspect(error)).not.toContain("sesame");
  }
});

it("finds a learner's files among a worker's by name and text, whatever their folders and line ends", async () => {
  function write(text: string): string {
    const folder = mkdtempSync(join(tmpdir(), "lockstep-names-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "index.ts"), text);
    return join(folder, "index.ts");
  }
  const learners = [write("export default 1;\n"), write("export default 2;\n")];
  const workers = [write("\ufeffexport default 2;\r\n"), write("export default 1;\n")];
  const { needs, names } = await nameModules([...learners, "games"]);
  const allowed = await matchModules(needs, [...workers, "games"]);
  const entries = [learners[0], `${learners[1]}:mine/Game-v0`, "games:Go", "CartPole-v1"];
  expect(entries.map((entry) => allowed.entry(names.entry(entry)))).toEqual([
    workers[1],
    `${workers[0]}:mine/Game-v0`,
    "games:Go",
    "CartPole-v1",
  ]);
  expect(() => allowed.entry(workers[0])).toThrow("may not name");
  await expect(matchModules(needs, [workers[0], "games"])).rejects.toThrow("differs from the learner's");
});

it("refuses data of another format", () => {
  expect(() => unpack(encodeSafetensors(new TensorDict({}), { format: "2" }))).toThrow('has format "2"');
});

it("gives the command that installs the peers", async () => {
  vi.doMock("bullmq", () => Promise.reject(new Error("Cannot find package 'bullmq'")));
  await expect(loadPeers()).rejects.toThrow("Run: npm install bullmq@6 ioredis@6");
});
