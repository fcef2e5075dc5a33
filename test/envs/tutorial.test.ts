import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "fast-png";
import { encodePng, envSpec, make, tensor } from "lockstep-rl";
import { loadFloorPlan } from "lockstep-rl/node";
import { describe, expect, it } from "vitest";
import { Surface } from "../../src/render/canvas.js";
import { scratchFolder } from "../support/scratch.js";
import { stepWith } from "../support/stepping.js";

it("pays 1 for action 2 in Basic-v0, and a normal reward of mean and deviation a in Basic-v2", async () => {
  const [plain, noisy] = await Promise.all(["Basic-v0", "Basic-v2"].map((id) => make(id, { numEnvs: 10_000 })));
  for (let action = 0; action < 5; action++) {
    const [first, second] = [plain, noisy].map((env) =>
      env.step(env.reset().set("action", tensor(new Int32Array(10_000).fill(action)))),
    );
    expect(
      ["observation", "next.observation", "next.terminated", "next.reward"].map((key) => first.get(key).data[0]),
    ).toEqual([0, 1, 1, action === 2 ? 1 : -1]);
    const moment = (power: number): number =>
      second.get("next.reward", "float32").data.reduce((sum, reward) => sum + reward ** power / 10_000, 0);
    expect([moment(1), Math.sqrt(moment(2) - moment(1) ** 2)]).toBeCloseToAll([action, action], 0.03);
  }
});

describe("SeatFinder", () => {
  const PLAN = "S.#D\no...\n";
  const [UP, RIGHT, DOWN] = [0, 1, 2];
  const finder = (floorPlan: string, more = {}) => make("SeatFinder-v0", { params: { floorPlan, ...more } });
  function saved(name: string, data: string | Uint8Array): string {
    const file = join(scratchFolder(), name);
    writeFileSync(file, data);
    return file;
  }

  it("pays for progress and the desired seat, stops at walls, and punishes another seat", async () => {
    const env = await finder(PLAN);
    env.reset();
    const steps = [RIGHT, RIGHT, DOWN, RIGHT, RIGHT, UP].map((action) => stepWith(env, action));
    expect(steps.map(({ observation }) => observation[0])).toEqual([1, 1, 5, 6, 7, 3]);
    expect(steps.map(({ reward }) => reward)).toBeCloseToAll([0.04, -0.01, 0.04, 0.04, 0.04, 1.04]);
    expect(steps.map(({ terminated }) => terminated).indexOf(true)).toBe(5);
    env.reset();
    expect(stepWith(env, DOWN)).toMatchObject({ reward: Math.fround(-1.01), terminated: true });
  });

  it("takes the desired seats by number, or else the last, and starts only where one can be reached", async () => {
    const env = await finder(PLAN, { desiredSeats: [1] });
    env.reset();
    expect(env.render()).toBe("@ . # o\nD . . .");
    const { data } = (await make("SeatFinder-v0", { numEnvs: 50, params: { floorPlan: ".#o..o" } }))
      .reset()
      .get("observation");
    expect(new Set(data)).toEqual(new Set([3, 4]));
  });

  it("reads a text map as editors save it, and keeps it in the spec", async () => {
    const file = saved("plan.txt", Buffer.from("\uFEFF\r\n  s |d \r\n  O\r\n\r\n".replace("O", "O..."), "utf16le"));
    const env = await make(envSpec(await finder(file)));
    env.reset();
    expect(env.render()).toBe("@ . # D\no . . .");
  });

  it("finds the dots of a picture as seats, and its lines as walls", async () => {
    const image = tensor(new Uint8Array(3 * 280 * 140), { dtype: "uint8", shape: [140, 280, 3] });
    const canvas = new Surface(280, 140);
    canvas.begin(image.data);
    canvas.view({ left: 0, right: 20, bottom: 10, top: 0 });
    canvas.rect(0, 7, 8, 3, "#9fd0ff");
    canvas.line(10.5, 0, 10.5, 6.5, 0.1, "black");
    canvas.circle(6.5, 5.5, 0.1, "red");
    for (const [x, y, color] of [
      [2, 2, "yellow"],
      [5, 2, "#20c040"],
      [15, 2, "#e02020"],
      [17, 7, "blue"],
    ] as const) {
      canvas.circle(x + 0.5, y + 0.5, 0.85, "black");
      canvas.circle(x + 0.5, y + 0.5, 0.75, color);
    }
    const rows = (await loadFloorPlan(saved("plan.png", await encodePng(image)))).trimEnd().split("\n");
    const empty = ".".repeat(20);
    const wall = "..........#.........";
    expect(rows).toEqual([
      wall,
      wall,
      "..S..o....#....D....",
      wall,
      wall,
      wall,
      wall,
      ".................o..",
      empty,
      empty,
    ]);
  });

  it("takes grey shading and lettering for floor, and keeps both of two dots that overlap", async () => {
    const image = tensor(new Uint8Array(3 * 140 * 84), { dtype: "uint8", shape: [84, 140, 3] });
    const canvas = new Surface(140, 84);
    canvas.begin(image.data);
    canvas.view({ left: 0, right: 10, bottom: 6, top: 0 });
    canvas.rect(0, 0, 1, 6, "black");
    canvas.rect(2, 0, 2, 6, "#828282");
    canvas.text(8.5, 4.5, "A", 0.9, "black");
    canvas.circle(6.15, 2.15, 0.75, "#20c040");
    canvas.circle(6.95, 2.95, 0.75, "#e02020");
    const plan = await loadFloorPlan(saved("plan.png", await encodePng(image)));
    expect(plan.match(/[oD]/g)?.sort()).toEqual(["D", "o"]);
    expect(plan.replace(/[oD]/g, ".")).toMatch(/^(?:##?\.+\n)+$/);
  });

  it("reads a picture of a pixel a cell, with a palette, with transparency or in 16 bits", async () => {
    const colors = [
      [255, 255, 0],
      [255, 255, 255],
      [0, 0, 0],
      [255, 0, 0],
      [0, 200, 0],
    ];
    const cells = [0, 1, 2, 3, 4, 1, 1, 1];
    const size = { width: 4, height: 2 };
    for (const png of [
      encode({ ...size, channels: 1, data: Uint8Array.from(cells), palette: colors }),
      encode({
        ...size,
        channels: 4,
        data: Uint8Array.from(cells.flatMap((k) => (k === 1 ? [0, 0, 0, 0] : [...colors[k], 255]))),
      }),
      encode({
        ...size,
        channels: 3,
        depth: 16,
        data: Uint16Array.from(cells.flatMap((k) => colors[k].map((value) => 257 * value))),
      }),
    ]) {
      expect(await loadFloorPlan(saved("plan.png", png))).toBe(PLAN);
    }
  });

  it("refuses plans that cannot be played, and files that are no plans", async () => {
    const white = encode({ width: 8, height: 8, channels: 1, data: new Uint8Array(64).fill(255) });
    const huge = Buffer.from(white);
    huge.writeUInt32BE(100_000, 16);
    for (const [plan, message] of [
      ["S.?D", /has "\?" in row 1, column 3/],
      ["S..", /has no seat/],
      ["S#D", /no way from the start in row 1, column 1/],
      [".".repeat(20_000), /2 to 10000 cells/],
      ["missing.png", /Cannot read missing.png/],
      [saved("white.png", white), /has no coloured dots/],
      [saved("cut.png", white.subarray(0, 45)), /is not a valid PNG/],
      [saved("huge.png", huge), /100000 by 8 pixels/],
      [saved("photo.jpg", Uint8Array.of(0xff, 0xd8, 0xff, 0xe0)), /Save the picture as a PNG/],
    ] as const) {
      await expect(finder(plan)).rejects.toThrow(message);
    }
  });
});
