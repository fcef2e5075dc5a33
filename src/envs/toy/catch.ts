import type { BoxSpec } from "../../specs/box.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import { clamp } from "../classic/math.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { CATCH_DISPLAY as display, drawCatch } from "./catch-drawing.js";

const ROWS = 10;
const COLUMNS = 5;
const FLOOR = ROWS - 1;
const LIT = 255;

/**
 * Move a paddle left (0), not at all (1) or right (2) to get under a falling ball, by the rules of bsuite (Osband et
 * al., 2020). The last step earns 1 for a catch and -1 for a miss.
 */
export class Catch extends Env<BoxSpec<"uint8">, DiscreteSpec> {
  /** For each copy: the ball's row from the top, its column, and the paddle's column. */
  readonly state = this.allocate("board", [3]);

  constructor(options?: EnvOptions) {
    const observation = spec.box({ dtype: "uint8", low: 0, high: LIT, shape: [ROWS, COLUMNS, 1] });
    super({ id: "Catch-v0", observation, action: spec.discrete(3), display }, options);
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    const [row, column, paddle] = this.state.subarray(3 * copy);
    drawCatch(context, { rows: ROWS, columns: COLUMNS, row, column, paddle });
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.place(i, 0, this.random.integer(i, COLUMNS), COLUMNS >> 1);
  }

  protected stepCopies(copies: Copies): void {
    const { state } = this;
    const { action, reward, terminated } = this.buffers;
    for (const i of copies) {
      const row = state[3 * i] + 1;
      const column = state[3 * i + 1];
      const paddle = clamp(state[3 * i + 2] + action[i] - 1, 0, COLUMNS - 1);
      this.place(i, row, column, paddle);
      terminated[i] = Number(row === FLOOR);
      reward[i] = row < FLOOR ? 0 : paddle === column ? 1 : -1;
    }
  }

  private place(i: number, row: number, column: number, paddle: number): void {
    const { state } = this;
    state[3 * i] = row;
    state[3 * i + 1] = column;
    state[3 * i + 2] = paddle;
    const start = i * ROWS * COLUMNS;
    const image = this.buffers.observation.fill(0, start, start + ROWS * COLUMNS);
    image[start + row * COLUMNS + column] = image[start + FLOOR * COLUMNS + paddle] = LIT;
  }
}
