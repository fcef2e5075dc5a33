// Seeded damage to files: to their bytes, or to one value of their JSON.
import type { Rng } from "lockstep-rl";

const nested = (open: string, close: string): string => `${open.repeat(20_000)}1${close.repeat(20_000)}`;
const ODD_VALUES = [
  ...[
    "null",
    "true",
    "-1",
    "0",
    "0.5",
    "1e9",
    "1e999",
    '""',
    '"x"',
    '"__proto__"',
    '"constructor"',
    "[]",
    "{}",
    "[null]",
  ],
  ...["[1e9, 1e9]", '{"__proto__": {"a": 1}}', nested("[", "]"), nested('{"a":', "}")],
];
const ODD_TEXT = [
  ...Array.from('",;\n\0{}[]:-#&*!|>\ufeff'),
  "&a [*a]",
  "1e999",
  "- ".repeat(5000),
  '"'.repeat(5001),
  "9".repeat(400),
];

const pick = <T>(items: readonly T[], rng: Rng): T => items[Math.floor(rng() * items.length)];

export function damageBytes(bytes: Uint8Array, rng: Rng): Uint8Array {
  // Headers come first, and matter most.
  const at = Math.floor(rng() ** 2 * bytes.length);
  const [before, span] = [bytes.subarray(0, at), 1 + Math.floor(rng() * 16)];
  const ways = [
    () => [before],
    () => [before, bytes.subarray(at + span)],
    () => [before, bytes.subarray(at, at + span), bytes.subarray(at)],
    () => [before, Uint8Array.of(bytes[at] ^ (1 << (span % 8))), bytes.subarray(at + 1)],
    () => [before, new Uint8Array(span).fill(255), bytes.subarray(at + span)],
    () => [before, Buffer.from(pick(ODD_TEXT, rng)), bytes.subarray(at)],
  ];
  return Buffer.concat(pick(ways, rng)());
}

export function damageJson(bytes: Uint8Array, rng: Rng): Uint8Array {
  const json: unknown = JSON.parse(Buffer.from(bytes).toString());
  let count = 0;
  JSON.stringify(json, (_, value: unknown) => (count++, value));
  let left = Math.floor(rng() * count);
  const replacement = rng() < 0.15 ? undefined : "<odd>";
  const text = JSON.stringify(json, (_, value: unknown) => (left-- === 0 ? replacement : value)) as string | undefined;
  return Buffer.from(text?.replace('"<odd>"', () => pick(ODD_VALUES, rng)) ?? "");
}
