import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import type { Canvas } from "../../render/canvas.js";
import { COLORS } from "../classic/drawings.js";
import { clamp } from "../classic/math.js";

/** As changes of row and column. */
export const DIRECTIONS = { up: [-1, 0], right: [0, 1], down: [1, 0], left: [0, -1] } as const;
export type Direction = keyof typeof DIRECTIONS;

const MOST_CELLS = 10_000;

/** A rectangle of characters. Its cells are numbered row by row. */
export class Board {
  readonly rows: number;
  readonly columns: number;
  readonly cells: string;

  /** @param symbols - Those that a cell may be. The first fills up short lines. */
  constructor(where: string, lines: readonly string[], symbols: string) {
    this.rows = lines.length;
    this.columns = lines.reduce((most, line) => Math.max(most, line.length), 0);
    if (this.rows * this.columns < 2 || this.rows * this.columns > MOST_CELLS)
      throw new InputError(
        `${where} must have 2 to ${MOST_CELLS} cells, but has ${this.rows} rows of ${this.columns}.`,
      );
    lines.forEach((line, row) => {
      const column = line.split("").findIndex((symbol) => !symbols.includes(symbol));
      if (column < 0) return;
      const known = symbols.split("").join(" ");
      throw new InputError(
        `${where} has ${show(line[column])} in row ${row + 1}, column ${column + 1}. Use only: ${known}`,
      );
    });
    this.cells = lines.map((line) => line.padEnd(this.columns, symbols[0])).join("");
  }

  /** The cells that hold any of `symbols`. */
  find(symbols: string): number[] {
    return this.cells.split("").flatMap((symbol, cell) => (symbols.includes(symbol) ? [cell] : []));
  }

  /** For each cell and each of `directions`, the cell that a move leads to. The edge stops a move, and so do `walls`. */
  moves(directions: readonly Direction[], walls = ""): Int32Array {
    const { rows, columns, cells } = this;
    return new Int32Array(cells.length * directions.length).map((_, at) => {
      const from = Math.floor(at / directions.length);
      const [down, right] = DIRECTIONS[directions[at % directions.length]];
      const to =
        clamp(Math.floor(from / columns) + down, 0, rows - 1) * columns +
        clamp((from % columns) + right, 0, columns - 1);
      return walls.includes(cells[to]) ? from : to;
    });
  }

  /** The board as text, with `@` for whoever stands on it. */
  text(position: number): string {
    const marked = `${this.cells.slice(0, position)}@${this.cells.slice(position + 1)}`.split("");
    return Array.from({ length: this.rows }, (_, row) =>
      marked.slice(row * this.columns, (row + 1) * this.columns).join(" "),
    ).join("\n");
  }

  /** Draws a square for each symbol of `squares`, a disc for each of `discs`, and a yellow disc at `position`. */
  draw(canvas: Canvas, position: number, squares: Partial<Record<string, string>>, discs: typeof squares = {}): void {
    const { rows, columns, cells } = this;
    const disc = (cell: number, radius: number, color: string): void =>
      canvas.circle((cell % columns) + 0.5, Math.floor(cell / columns) + 0.5, radius, color);
    canvas.view({ left: 0, right: columns, bottom: rows, top: 0 });
    canvas.clear(COLORS.guide);
    for (let cell = 0; cell < cells.length; cell++) {
      const [square, color] = [squares[cells[cell]], discs[cells[cell]]];
      const gap = square ? -0.01 : 0.03;
      canvas.rect(
        (cell % columns) + gap,
        Math.floor(cell / columns) + gap,
        1 - 2 * gap,
        1 - 2 * gap,
        square ?? COLORS.sky,
      );
      if (color) disc(cell, 0.4, color);
    }
    disc(position, 0.34, COLORS.dark);
    disc(position, 0.28, "#f5c518");
  }
}

/** The keys of `lockstep play` for actions in this order. */
export function keysFor(directions: readonly Direction[]): Record<string, number> {
  return Object.fromEntries(directions.map((direction, action) => [direction, action]));
}
