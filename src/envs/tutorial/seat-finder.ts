import * as z from "zod";
import { parseOptions } from "../../checks/options.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import { COLORS } from "../classic/drawings.js";
import type { Copies } from "../copies.js";
import { type EnvOptions, fixedValuesIn } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { keysFor } from "../text/board.js";
import { ACTIONS, Floor } from "./floor.js";

const ID = "SeatFinder-v0";
const OFFICE = `
  ###############
  #.o.o.#..o..o.#
  #.....#.......#
  #.o.o.#..o..D.#
  ###.#####.#####
  #.............#
  #.o.o..###.o..#
  ###############`;

/** `progressReward` is earned for a step towards a desired seat, and lost for one away. */
const params = { stepCost: 0.01, progressReward: 0.05 };
const seat = z.int().min(0);
const schema = z.strictObject({
  floorPlan: z.string({ error: "must be a text map, or the path of one or of a PNG" }).default(OFFICE),
  desiredSeats: z
    .union([z.array(seat).min(1), seat.transform((one) => [one])], { error: "must be the numbers of seats, from 0" })
    .optional(),
});

export const SEAT_FIXED_PARAMS = Object.keys(schema.shape);

/** Walk through an office to a seat. A desired one earns 1 and any other -1, and either ends the episode. */
export class SeatFinder extends Env<DiscreteSpec, DiscreteSpec, typeof params> {
  private readonly position = this.allocate("position", [], "int32");
  private readonly floor: Floor;

  constructor(options?: EnvOptions<typeof params>) {
    const { floorPlan, desiredSeats } = parseOptions(ID, schema, fixedValuesIn(options));
    const floor = new Floor(ID, floorPlan, desiredSeats);
    const { rows, columns, cells } = floor.board;
    const specs = { observation: spec.discrete(cells.length), action: spec.discrete(ACTIONS.length) };
    const maxSteps = Math.max(100, 4 * Math.max(...floor.distances));
    const pixels = 720 / Math.max(rows, columns, 15);
    const display = {
      width: Math.ceil(pixels * columns),
      height: Math.ceil(pixels * rows),
      fps: 8,
      keys: keysFor(ACTIONS),
    };
    super({ id: ID, ...specs, maxSteps, params, display }, options);
    this.floor = floor;
  }

  protected resetCopies(copies: Copies): void {
    const { starts } = this.floor;
    for (const i of copies)
      this.buffers.observation[i] = this.position[i] = starts[this.random.integer(i, starts.length)];
  }

  protected stepCopies(copies: Copies): void {
    const { position } = this;
    const { board, moves, distances } = this.floor;
    const { action, observation, reward, terminated } = this.buffers;
    const { stepCost, progressReward } = this.params;
    for (const i of copies) {
      const from = position[i];
      const to = (observation[i] = position[i] = moves[4 * from + action[i]]);
      const isWrong = board.cells[to] === "o";
      const earned = isWrong ? -1 : Number(distances[to] === 0) + progressReward[i] * (distances[from] - distances[to]);
      reward[i] = earned - stepCost[i];
      terminated[i] = Number(isWrong || distances[to] === 0);
    }
  }

  protected override renderCopy(copy: number, { canvas, mode }: RenderContext): Rendered {
    const { board } = this.floor;
    if (mode === "ansi") return board.text(this.position[copy]);
    board.draw(canvas, this.position[copy], { "#": COLORS.dark }, { D: "#d92b2b", o: COLORS.blue });
    return undefined;
  }
}
