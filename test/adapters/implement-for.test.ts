import { implementFor } from "lockstep-rl/node";
import { expect, it } from "vitest";

const RANGES = { "<0.14": (x: number) => x + 1, ">=0.14 <1": (x: number) => x + 2, "0.23.x": (x: number) => x + 3 };

it.each([
  ["0.13.9", 1],
  ["0.14", 2],
  ["0.23.1", 3],
  ["0.24.0-beta.1", 2],
])("gives version %s the last implementation that fits", (version, sum) => {
  expect(implementFor(() => version, RANGES)(0)).toBe(sum);
});

it("reads an installed package's version, also where its exports hide it", () => {
  const which = implementFor("commander", { "<14": () => "old", ">=14": () => "new" }, { from: import.meta.url });
  expect(which()).toBe("new");
});

it("fails at the call if nothing fits, and at once for a bad range", () => {
  const [absent, unfit] = [implementFor("not-installed", RANGES), implementFor(() => "1.0.0", RANGES)];
  expect(() => absent(0)).toThrow(/Run: npm install not-installed/);
  expect(() => unfit(0)).toThrow(/is 1.0.0, but there is code only for "<0.14"/);
  expect(() => implementFor("zod", { newest: () => 0 })).toThrow(/must be a semver range/);
});
