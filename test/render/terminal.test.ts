import { stripVTControlCharacters } from "node:util";
import fc from "fast-check";
import { beforeEach, expect, it, vi } from "vitest";
import { type Output, Screen } from "../../src/render/screen.js";
import { printable, withoutColors } from "../../src/render/text.js";

beforeEach(() => {
  vi.stubEnv("TERM", "xterm");
  return () => vi.unstubAllEnvs();
});

function screenOn(output: Omit<Output, "write">) {
  const written: string[] = [];
  return { written, screen: new Screen(20, { ...output, write: (text) => written.push(text) }) };
}

it("keeps colors and ends them, and defuses every other sequence", () => {
  expect(printable("\x1b[31ma\r\nb\tc\n")).toBe("\x1b[31ma\nb c\x1b[0m\n");
  expect(printable("\x1b]0;title\x07\x1b[2J\r\x9b")).toBe("\ufffd]0;title\ufffd\ufffd[2J\ufffd\ufffd");
  const piece = fc.constantFrom("\x1b", "[", "]", "1", ";", "m", "H", "\x1b[m", "\x9b", "\r", "\b", "\n", "\u202e");
  const property = fc.property(fc.string({ unit: piece }), (text) => {
    expect(withoutColors(printable(text))).not.toMatch(/(?!\n)[\p{Cc}\p{Cf}]/u);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it("redraws in place, within the terminal's height, and leaves the cursor visible", () => {
  const { screen, written } = screenOn({ isTTY: true, columns: 10, rows: 3 });
  screen.show("a\nb\nc\nd");
  screen.show("e");
  expect(written.map(stripVTControlCharacters)).toEqual(["\ra\nb\n", "\re\n"]);
  expect(written[1]).toContain("\x1b[2A");
  for (const text of written) expect(text.endsWith("\x1b[?25h")).toBe(true);
});

it.each([
  [24, "\x1b[38;2;255;0;95mx"],
  [8, "\x1b[38;5;197mx"],
  [1, "\rx"],
])("suits colors to a terminal of %i bits", (depth, expected) => {
  const { screen, written } = screenOn({ isTTY: true, getColorDepth: () => depth });
  screen.show("\x1b[38;2;255;0;95mx");
  expect(written[0]).toContain(expected);
});

it("keeps to the frame rate, and does not hurry after a pause", () => {
  const { screen } = screenOn({ isTTY: true });
  expect([0, 10, 60, 1000, 1000].map((now) => screen.nextDelay(now))).toEqual([0, 40, 40, 0, 50]);
});

it("writes plain frames at once where there is no terminal", () => {
  const { screen, written } = screenOn({});
  screen.show("\x1b[31ma\x1b[0m");
  expect([written, screen.nextDelay(0), screen.nextDelay(0)]).toEqual([["a\n\n"], 0, 0]);
});
