import { Streams, createRng } from "lockstep-rl";
import { expect, it } from "vitest";
import { momentsOf } from "../../src/objectives/moments.js";

const draw = (streams: Streams, copy: number, length = 4) => Array.from({ length }, () => streams.next(copy));

it("is xoshiro128**", () => {
  const word = (value: bigint) => BigInt.asUintN(32, value);
  const rotate = (value: bigint, by: bigint) => word((value << by) | (value >> (32n - by)));
  const s = [1n, 2n, 3n, 4n];
  const expected = Array.from({ length: 50 }, () => {
    const output = word(rotate(word(s[1] * 5n), 7n) * 9n);
    const shifted = word(s[1] << 9n);
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate(s[3], 11n);
    return Number(output) / 2 ** 32;
  });
  const streams = new Streams(0, "test");
  streams.state.set([1, 2, 3, 4]);
  expect(draw(streams, 0, 50)).toEqual(expected);
});

it("shares no stream between neighbouring seeds or purposes", () => {
  const starts = [new Streams(0, "env", 4), new Streams(1, "env", 4), new Streams(0, "action", 4)].flatMap((streams) =>
    [0, 1, 2, 3].flatMap((copy) => draw(streams, copy)),
  );
  expect(new Set(starts).size).toBe(48);
});

it("gives a copy the same stream in a batch of any size", () => {
  expect(draw(new Streams(7, "env", 1000), 2)).toEqual(draw(new Streams(7, "env", 3), 2));
});

it("reseeds only the copies named", () => {
  const streams = new Streams(0, "env", 2);
  streams.reseed(5, [1]);
  expect([draw(streams, 0), draw(streams, 1)]).toEqual([
    draw(new Streams(0, "env", 2), 0),
    draw(new Streams(5, "env", 2), 1),
  ]);
});

it("has the moments of its distributions, along a stream and across the first draws of many", () => {
  const length = 40_000;
  const many = new Streams(0, "env", length);
  for (const values of [Array.from({ length }, createRng(0)), Array.from({ length }, (_, copy) => many.next(copy))]) {
    expect(Object.values(momentsOf(values))).toBeCloseToAll([1 / 2, 1 / 12], 0.005);
  }
  expect(Object.values(momentsOf(Array.from({ length }, () => many.normal(0))))).toBeCloseToAll([0, 1], 0.02);
});

it("shuffles into every order equally often", () => {
  const streams = new Streams(0, "test");
  const seen = new Map<string, number>();
  for (let k = 0; k < 12_000; k++) {
    const order = Int32Array.of(0, 1, 2);
    streams.shuffle(0, order);
    seen.set(order.join(), (seen.get(order.join()) ?? 0) + 1 / 12_000);
  }
  expect([...seen.values()]).toBeCloseToAll(new Array<number>(6).fill(1 / 6), 0.012);
});
