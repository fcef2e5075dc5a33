import { InputError } from "../../checks/errors.js";
import { Board } from "../text/board.js";

export const ACTIONS = ["up", "right", "down", "left"] as const;

/** Other ways to write a cell. */
const SPELLINGS: Partial<Record<string, string>> = {
  " ": ".",
  "\u00A0": ".",
  _: ".",
  O: "o",
  d: "D",
  s: "S",
  "@": "S",
  X: "#",
  x: "#",
  "+": "#",
  "-": "#",
  "|": "#",
};

/** A floor plan, with the way from each cell to a desired seat. */
export class Floor {
  readonly board: Board;
  readonly moves: Int32Array;
  /** The fewest steps to a desired seat that pass no other, or -1. */
  readonly distances: Int32Array;
  readonly starts: readonly number[];

  /** @param desiredSeats - Their numbers among all seats, row by row. By default those marked D, or else the last. */
  constructor(id: string, plan: string, desiredSeats?: readonly number[]) {
    const where = `${id}: the floor plan`;
    const drawn = new Board(where, linesOf(plan), ".#oDS");
    const seats = drawn.find("oD");
    if (seats.length === 0)
      throw new InputError(`${where} has no seat. Write D for a desired one, and o for any other.`);
    const odd = desiredSeats?.find((seat) => seat >= seats.length);
    if (odd !== undefined)
      throw new InputError(`${where} has seats 0 to ${seats.length - 1}, but "desiredSeats" has ${odd}.`);
    const desired =
      desiredSeats?.map((seat) => seats[seat]) ?? (drawn.cells.includes("D") ? drawn.find("D") : seats.slice(-1));
    const cells = drawn.cells.replaceAll("D", "o").split("");
    for (const cell of desired) cells[cell] = "D";
    const rows = Array.from({ length: drawn.rows }, (_, row) =>
      cells.slice(row * drawn.columns, (row + 1) * drawn.columns).join(""),
    );
    const board = (this.board = new Board(where, rows, ".#oDS"));
    this.moves = board.moves(ACTIONS, "#");

    const distances = (this.distances = new Int32Array(cells.length).fill(-1));
    const reached = [...desired];
    for (const cell of desired) distances[cell] = 0;
    for (const cell of reached) {
      for (const next of this.moves.subarray(4 * cell, 4 * cell + 4)) {
        if (distances[next] >= 0 || cells[next] === "o") continue;
        distances[next] = distances[cell] + 1;
        reached.push(next);
      }
    }
    const marked = board.find("S");
    const cutOff = marked.find((cell) => distances[cell] < 0);
    this.starts = marked.length > 0 ? marked : board.find(".").filter((cell) => distances[cell] > 0);
    if (cutOff !== undefined || this.starts.length === 0) {
      const from =
        cutOff === undefined
          ? "any cell"
          : `the start in row ${Math.floor(cutOff / board.columns) + 1}, column ${(cutOff % board.columns) + 1}`;
      throw new InputError(
        `${where} has no way from ${from} to a desired seat. Open a door, or widen it in a picture.`,
      );
    }
  }
}

/** Without the empty lines round a map, or the indent that all its lines share. */
function linesOf(plan: string): string[] {
  const all = plan
    .replace(/^\uFEFF/, "")
    .split(/\r\n?|\n/)
    .map((line) => line.trimEnd());
  const lines = all.slice(all.findIndex(Boolean), all.findLastIndex(Boolean) + 1);
  const indent = lines.reduce((least, line) => (line ? Math.min(least, line.search(/\S/)) : least), Infinity);
  return lines.map((line) => line.slice(indent).replace(/./g, (symbol) => SPELLINGS[symbol] ?? symbol));
}
