import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import { COLORS } from "../classic/drawings.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { Board, keysFor } from "./board.js";

const ID = "CliffWalking-v1";
const ACTIONS = ["up", "right", "down", "left"] as const;
const BOARD = new Board(ID, ["", "", "", "SCCCCCCCCCCG"], ".SCG");
const MOVES = BOARD.moves(ACTIONS);
const [START, GOAL] = BOARD.find("SG");

const params = { isSlippery: false };

/** Walk from S to G beside a cliff (Sutton and Barto, 2018, example 6.6). A step costs 1; a fall 100, and leads back to S. */
export class CliffWalking extends Env<DiscreteSpec, DiscreteSpec, typeof params> {
  private readonly position = this.allocate("position", [], "int32");

  constructor(options?: EnvOptions<typeof params>) {
    const specs = { observation: spec.discrete(BOARD.cells.length), action: spec.discrete(ACTIONS.length) };
    super({ id: ID, ...specs, params, display: { width: 600, height: 200, fps: 4, keys: keysFor(ACTIONS) } }, options);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.buffers.observation[i] = this.position[i] = START;
  }

  protected stepCopies(copies: Copies): void {
    const { position } = this;
    const { action, observation, reward, terminated } = this.buffers;
    for (const i of copies) {
      const slip = this.params.isSlippery[i] ? 3 + this.random.integer(i, 3) : 0;
      const to = MOVES[4 * position[i] + ((action[i] + slip) % 4)];
      const falls = BOARD.cells[to] === "C";
      observation[i] = position[i] = falls ? START : to;
      reward[i] = falls ? -100 : -1;
      terminated[i] = Number(to === GOAL);
    }
  }

  protected override renderCopy(copy: number, { canvas, mode }: RenderContext): Rendered {
    if (mode === "ansi") return BOARD.text(this.position[copy]);
    BOARD.draw(canvas, this.position[copy], { C: COLORS.dark, G: COLORS.green });
    return undefined;
  }
}
