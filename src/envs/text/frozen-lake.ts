import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import { COLORS } from "../classic/drawings.js";
import type { Copies } from "../copies.js";
import { type EnvOptions, fixedValuesIn } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { Board, keysFor } from "./board.js";

const ACTIONS = ["left", "down", "right", "up"] as const;
const MAPS = {
  "4x4": ["SFFF", "FHFH", "FFFH", "HFFG"],
  "8x8": ["SFFFFFFF", "FFFFFFFF", "FFFHFFFF", "FFFFFHFF", "FFFHFFFF", "FHHFFFHF", "FHFFHFHF", "FFFHFFFG"],
};

const params = { isSlippery: true, successRate: 1 / 3 };
const schema = z.strictObject({
  mapName: z.enum(["4x4", "8x8"]).optional(),
  desc: z
    .preprocess((given) => (typeof given === "string" ? given.trim().split(/[\s,]+/) : given), z.array(z.string()))
    .optional(),
  rewardSchedule: z
    .tuple([z.number(), z.number(), z.number()], { error: "must be the rewards of goal, hole and ice" })
    .default([1, 0, 0]),
});

export const LAKE_FIXED_PARAMS = Object.keys(schema.shape);

/** Cross the ice from S to G, and fall into no hole. A slip goes to either side of the chosen direction. */
export class FrozenLake extends Env<DiscreteSpec, DiscreteSpec, typeof params> {
  private readonly position = this.allocate("position", [], "int32");
  private readonly board: Board;
  private readonly moves: Int32Array;
  private readonly starts: number[];
  private readonly rewards: Record<string, number>;

  constructor(options?: EnvOptions<typeof params>, { id = "FrozenLake-v1", map = MAPS["4x4"], maxSteps = 100 } = {}) {
    const { mapName, desc, rewardSchedule } = parseOptions(id, schema, fixedValuesIn(options));
    if (mapName && desc) throw new InputError(`${id}: "mapName" and "desc" each give a map. Leave one out.`);
    const board = new Board(`${id}: "desc"`, desc ?? (mapName ? MAPS[mapName] : map), "FSHG");
    if (desc?.some((line) => line.length < board.columns) || !board.cells.includes("S"))
      throw new InputError(`${id}: "desc" must have rows of one length, and an S to start from.`);
    const specs = { observation: spec.discrete(board.cells.length), action: spec.discrete(ACTIONS.length) };
    const display = { width: 400, height: 400, fps: 4, keys: keysFor(ACTIONS) };
    super({ id, ...specs, maxSteps, params, contextBounds: { successRate: [0, 1] }, display }, options);
    const [goal, hole, ice] = rewardSchedule;
    this.board = board;
    this.moves = board.moves(ACTIONS);
    this.starts = board.find("S");
    this.rewards = { G: goal, H: hole, F: ice, S: ice };
    this.checkRates(this.core.all);
  }

  protected resetCopies(copies: Copies): void {
    const { starts, position } = this;
    this.checkRates(copies);
    for (const i of copies) this.buffers.observation[i] = position[i] = starts[this.random.integer(i, starts.length)];
  }

  protected stepCopies(copies: Copies): void {
    const { position, moves, random } = this;
    const { action, observation, reward, terminated } = this.buffers;
    const { isSlippery, successRate } = this.params;
    for (const i of copies) {
      const slip = isSlippery[i] && random.next(i) >= successRate[i] ? 1 + 2 * random.integer(i, 2) : 0;
      observation[i] = position[i] = moves[4 * position[i] + ((action[i] + slip) % 4)];
      const symbol = this.board.cells[position[i]];
      reward[i] = this.rewards[symbol];
      terminated[i] = Number(symbol === "G" || symbol === "H");
    }
  }

  protected override renderCopy(copy: number, { canvas, mode }: RenderContext): Rendered {
    if (mode === "ansi") return this.board.text(this.position[copy]);
    this.board.draw(canvas, this.position[copy], { G: COLORS.green }, { H: COLORS.blue });
    return undefined;
  }

  private checkRates(copies: Copies): void {
    for (const i of copies) {
      const rate = this.params.successRate[i];
      if (rate < 0 || rate > 1)
        throw new InputError(`${this.id}: parameter "successRate" must be from 0 to 1, but is ${rate}.`);
    }
  }
}

export class FrozenLake8x8 extends FrozenLake {
  constructor(options?: EnvOptions<typeof params>) {
    super(options, { id: "FrozenLake8x8-v1", map: MAPS["8x8"], maxSteps: 200 });
  }
}
