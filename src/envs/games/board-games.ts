import { spec } from "../../specs/spec.js";
import type { AgentBuffers } from "../agents/table.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { drawBoard } from "./drawings.js";

interface Game {
  readonly id: string;
  readonly players: readonly [string, string];
  readonly rows: number;
  readonly columns: number;
  /** How many in a line win. */
  readonly line: number;
  /** Whether a piece falls to the foot of a column, which the action names. If not, it names a cell, row by row. */
  readonly falls: boolean;
}

const DIRECTIONS = [0, 1, 1, 0, 1, 1, 1, -1];

/** Two players place pieces in turn. A line earns 1 and costs the other 1. Each sees its own pieces, then the other's. */
class LineGame extends Env {
  /** 0 for an empty cell, or the player's number from 1. */
  private readonly board: Uint8Array;
  private readonly players = this.agentBuffers as (AgentBuffers & { observation: Uint8Array; action: Int32Array })[];
  private readonly cells: number;
  private readonly choices: number;

  constructor(
    private readonly game: Game,
    options?: EnvOptions,
  ) {
    const { id, players, rows, columns, falls } = game;
    const choices = falls ? columns : rows * columns;
    const specs = {
      observation: spec.box({ dtype: "bool", shape: [rows, columns, 2] }),
      action: spec.discrete(choices),
    };
    const agents = Object.fromEntries(players.map((player) => [player, specs]));
    const display = { width: 80 * columns, height: 80 * rows, fps: 2 };
    super({ id, agents, masked: true, turnBased: true, display }, options);
    this.cells = rows * columns;
    this.choices = choices;
    this.board = this.allocate("board", [this.cells], "uint8");
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return drawBoard(context, this.board.subarray(copy * this.cells, (copy + 1) * this.cells), this.game.columns);
  }

  protected resetCopies(copies: Copies): void {
    const { cells } = this;
    for (const i of copies) {
      this.board.fill(0, i * cells, (i + 1) * cells);
      for (const { observation } of this.players) observation.fill(0, 2 * i * cells, 2 * (i + 1) * cells);
      this.passTo(i, 0);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { board, cells, players } = this;
    const { columns, falls } = this.game;
    for (const i of copies) {
      const mover = players[0].mask[i] ? 0 : 1;
      let cell = players[mover].action[i];
      while (falls && cell + columns < cells && !board[i * cells + cell + columns]) cell += columns;
      const at = i * cells + cell;
      board[at] = mover + 1;
      players[mover].observation[2 * at] = players[1 - mover].observation[2 * at + 1] = 1;
      const canGoOn = this.passTo(i, 1 - mover);
      const wins = this.isInLine(i, cell);
      if (wins) [players[mover].reward[i], players[1 - mover].reward[i]] = [1, -1];
      this.buffers.terminated[i] = Number(wins || !canGoOn);
    }
  }

  /** Returns whether that player has a move. A column is open if its top cell is. */
  private passTo(i: number, player: number): boolean {
    const { board, cells, choices, players } = this;
    let any = 0;
    for (let k = 0; k < choices; k++) {
      any |= players[player].action_mask[i * choices + k] = Number(!board[i * cells + k]);
      players[1 - player].action_mask[i * choices + k] = 0;
    }
    players[player].mask[i] = 1;
    players[1 - player].mask[i] = 0;
    return any === 1;
  }

  private isInLine(i: number, cell: number): boolean {
    const { board, cells } = this;
    const { rows, columns, line } = this.game;
    const piece = board[i * cells + cell];
    for (let d = 0; d < DIRECTIONS.length; d += 2) {
      let length = 1;
      for (let sign = -1; sign <= 1; sign += 2) {
        let row = Math.floor(cell / columns);
        let column = cell % columns;
        for (;;) {
          row += sign * DIRECTIONS[d];
          column += sign * DIRECTIONS[d + 1];
          const isInside = row >= 0 && row < rows && column >= 0 && column < columns;
          if (!isInside || board[i * cells + row * columns + column] !== piece) break;
          length++;
        }
      }
      if (length >= line) return true;
    }
    return false;
  }
}

export class TicTacToe extends LineGame {
  constructor(options?: EnvOptions) {
    super(
      { id: "TicTacToe-v0", players: ["player_1", "player_2"], rows: 3, columns: 3, line: 3, falls: false },
      options,
    );
  }
}

export class ConnectFour extends LineGame {
  constructor(options?: EnvOptions) {
    super(
      { id: "ConnectFour-v0", players: ["player_0", "player_1"], rows: 6, columns: 7, line: 4, falls: true },
      options,
    );
  }
}
