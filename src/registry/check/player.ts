import type { Copies } from "../../envs/copies.js";
import type { Env } from "../../envs/env.js";
import { type Act, bindPolicy } from "../../envs/policy.js";
import type { Port } from "../../envs/stage.js";
import { type Seed, Streams } from "../../random/streams.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import { formatKey } from "../../tensordict/key.js";
import { Fault } from "./finding.js";

export type Move = "reset" | "step";

/** What one copy showed after a move: a digest for each key, as frames of pixels are too many to keep. */
export interface Frame {
  readonly move: Move;
  readonly digests: readonly number[];
}

export interface PlayerOptions {
  /** Seeds the environment's streams. */
  seed: Seed;
  /** Seeds the actions. Copy i gets the same ones whatever the other copies do. */
  actionSeed?: Seed;
  /** Gives every copy the actions of the first. */
  sameActions?: boolean;
  /** Lets running statistics move, which couples the copies. */
  learning?: boolean;
  /** May change the actions that were drawn. */
  beforeStep?: (port: Port) => void;
  afterMove?: (move: Move, copies: Copies) => void;
}

/** A buffer that is watched. */
interface Column {
  readonly key: string;
  readonly data: TypedArray;
  /** A reset does not write `info`. */
  readonly stepOnly: boolean;
}

const LOOP_ADVICE = 'Loop with "for (const i of copies)" and touch only row i: no fill() and no loop over numEnvs.';

/** Drives an environment with seeded actions, and keeps each copy's history. It throws if a move changes a bystander. */
export class Player {
  readonly histories: Frame[][];
  readonly columns: readonly Column[];
  readonly actions: Streams;
  private readonly act: Act;
  private readonly all: Copies;

  constructor(
    readonly env: Env,
    private readonly options: PlayerOptions,
  ) {
    const { port } = env.stage;
    this.all = env.core.all;
    this.histories = this.all.map(() => []);
    this.columns = columnsOf(env);
    this.actions = new Streams(options.actionSeed ?? 0, "check", env.numEnvs);
    const { state } = this.actions;
    if (options.sameActions) state.forEach((_, at) => (state[at] = state[at % (state.length / env.numEnvs)]));
    this.act = bindPolicy(undefined, port, { where: env.id, random: this.actions, greedy: false }).act;
    env.core.evaluating = !options.learning;
  }

  /** Seeds and resets all copies. */
  start(): this {
    this.env.store.reseed(this.options.seed, this.all);
    return this.move("reset", this.all);
  }

  /** Steps `copies`, and resets each one that finishes. */
  play(steps: number, copies = this.all): this {
    const { port } = this.env.stage;
    for (let t = 0; t < steps; t++) {
      this.act(copies);
      this.options.beforeStep?.(port);
      this.move("step", copies);
      const ended = copies.filter((i) => port.signals.done[i]);
      if (ended.length > 0) this.move("reset", ended);
    }
    return this;
  }

  move(move: Move, copies: Copies): this {
    const others = this.all.filter((i) => !copies.includes(i));
    const before = others.map((i) => this.digests(i));
    if (move === "step") this.env.stage.step(copies);
    else this.env.stage.reset(copies, {});
    others.forEach((i, k) => {
      const changed = this.digests(i).findIndex((digest, column) => digest !== before[k][column]);
      if (changed < 0) return;
      const message = `A ${move} that left out copy ${i} changed its ${this.columns[changed].key}.`;
      throw new Fault(`partial-${move}`, message, LOOP_ADVICE);
    });
    for (const i of copies) this.histories[i].push({ move, digests: this.digests(i, move) });
    this.options.afterMove?.(move, copies);
    return this;
  }

  /** Where this history of one of `copies` first parts from `other`'s, in words. The shorter one sets the length. */
  differenceFrom(other: Pick<Player, "histories">, copies = this.all): string | undefined {
    for (const i of copies) {
      const [mine, theirs] = [this.histories[i], other.histories[i]];
      let steps = 0;
      for (const [t, { move, digests }] of mine.slice(0, theirs.length).entries()) {
        if (move === "step") steps++;
        const column = digests.findIndex((digest, k) => digest !== theirs[t].digests[k]);
        if (column < 0) continue;
        const when =
          move === "step" ? `at step ${steps}` : `at the ${t === 0 ? "first reset" : `reset after step ${steps}`}`;
        return `${this.columns[column].key} of copy ${i} differs ${when}`;
      }
    }
    return undefined;
  }

  private digests(copy: number, move?: Move): number[] {
    return this.columns.map(({ data, stepOnly }) => {
      const size = data.length / this.all.length;
      return stepOnly && move === "reset" ? 0 : digest(data.subarray(copy * size, (copy + 1) * size));
    });
  }
}

/** FNV-1a over the bytes. */
export function digest(data: TypedArray): number {
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  let hash = 0x811c9dc5;
  for (let at = 0; at < bytes.length; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash;
}

/** Whether an output holds the `info` of a step, under whatever key a transform shows it. */
export function isInfo(env: Env, path: readonly string[], data: TypedArray): boolean {
  const own = env.core.port.output.leaves();
  const inInfo = (key: readonly string[]): boolean =>
    key[0] === "info" || (env.core.groupReturns.length > 0 && key[1] === "info");
  return inInfo(path) || own.some(([key, leaf]) => inInfo(key) && leaf.data === data);
}

function columnsOf(env: Env): Column[] {
  const { output, signals } = env.stage.port;
  const shown = output
    .leaves()
    .map(([path, { data }]) => ({ key: formatKey(path), data, stepOnly: isInfo(env, path, data) }));
  const hidden = (["reward", "terminated", "truncated", "done"] as const)
    .filter((name) => !shown.some(({ data }) => data === signals[name]))
    .map((name) => ({ key: formatKey(name), data: signals[name], stepOnly: false }));
  return [...shown, ...hidden];
}
