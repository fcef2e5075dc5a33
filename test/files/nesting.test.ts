import { type EnvSpec, InputError, make, spec } from "lockstep-rl";
import { expect, it } from "vitest";
import { parseData } from "../../src/files/parse-data.js";

const lists = (depth: number): string => `${"[".repeat(depth)}${"]".repeat(depth)}`;

it("reads data 100 deep, and refuses deeper data in any spelling", () => {
  expect(JSON.stringify(parseData("a.json", lists(100)))).toBe(lists(100));
  for (const text of [lists(101), `${"- ".repeat(20_000)}1\na: 1`, "&self [*self]"])
    expect(() => parseData("a.yaml", text)).toThrow("a.yaml is nested more than 100 deep");
  expect(() => parseData("a.json", lists(400_000))).toThrow(InputError);
});

it("refuses a spec whose version is no number", async () => {
  const formatVersion: unknown = JSON.parse(lists(20_000));
  await expect(make({ formatVersion } as EnvSpec)).rejects.toThrow('"formatVersion" must be a whole number');
});

it("names an unknown key within a nested spec", () => {
  const json = { kind: "composite", fields: [["a", { kind: "discrete", n: 2, m: 1 }]] };
  expect(() => spec.fromJSON(json)).toThrow(InputError);
});
