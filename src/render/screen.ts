import { RESET, with256Colors, withoutColors } from "./text.js";

/** Where frames go. Node's `process.stdout` is one. */
export interface Output {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly rows?: number;
  getColorDepth?(): number;
}

/** The room for a picture in text, and whether it may have colors. */
export interface TextRoom {
  readonly columns: number;
  readonly rows: number;
  readonly colored: boolean;
}

/** It fits a terminal of 80 by 24 with a caption, a status line and the prompt. */
export const PLAIN_ROOM: TextRoom = { columns: 80, rows: 20, colored: false };
const SPARE_ROWS = 4;
const LARGEST = { columns: 160, rows: 48 };

// The cursor is hidden and wrapping is off only within one write, so a process that ends between frames leaves no trace.
const OPEN = "\x1b[?25l\x1b[?7l";
const CLOSE = "\x1b[?7h\x1b[?25h";
const CLEAR_LINE = "\x1b[K";
const CLEAR_BELOW = "\x1b[J";

function standardOutput(): Output {
  const stdout = typeof process === "undefined" ? undefined : (process.stdout as Output | undefined);
  return stdout ?? { write: (text) => console.log(text) };
}

/** Shows frames of printable text: in a terminal in place and at a pace, elsewhere plain and one after another. */
export class Screen {
  private linesShown = 0;
  private due = -Infinity;

  constructor(
    private readonly fps: number,
    private readonly output = standardOutput(),
  ) {}

  get isTerminal(): boolean {
    return this.output.isTTY === true && (typeof process === "undefined" || process.env.TERM !== "dumb");
  }

  get room(): TextRoom {
    if (!this.isTerminal) return PLAIN_ROOM;
    const { columns, rows } = this.size;
    return {
      // Clearing the rest of a full line would take its last character.
      columns: Math.max(1, Math.min(LARGEST.columns, columns - 1)),
      rows: Math.max(1, Math.min(LARGEST.rows, rows - SPARE_ROWS)),
      colored: this.colorDepth >= 8,
    };
  }

  /** The milliseconds to wait before the next frame. Each call books one frame. */
  nextDelay(now = performance.now()): number {
    if (!this.isTerminal) return 0;
    const delay = Math.max(0, this.due - now);
    this.due = now + delay + 1000 / this.fps;
    return delay;
  }

  show(frame: string): void {
    const { colorDepth, output } = this;
    const text = colorDepth >= 24 ? frame : colorDepth > 1 ? with256Colors(frame) : withoutColors(frame);
    if (!this.isTerminal) {
      output.write(`${text.replace(/\n$/, "")}\n\n`);
      return;
    }
    // The cursor cannot go back to lines that have scrolled away.
    const lines = text.replace(/\n$/, "").split("\n", Math.max(1, this.size.rows - 1));
    const back = this.linesShown > 0 ? `\x1b[${this.linesShown}A` : "";
    const body = lines.map((line) => `${line}${CLEAR_LINE}\n`).join("");
    output.write(`${OPEN}${back}\r${body}${RESET}${CLEAR_BELOW}${CLOSE}`);
    this.linesShown = lines.length;
  }

  /** Puts the terminal right after Ctrl-C, at which it drops unread output, perhaps the end of a frame. */
  restore(): void {
    if (this.isTerminal) this.output.write(`${RESET}${CLOSE}\n`);
  }

  /** A terminal that does not know its size gives zeros. */
  private get size(): { columns: number; rows: number } {
    const { columns = 0, rows = 0 } = this.output;
    return columns > 0 && rows > 0 ? { columns, rows } : { columns: 80, rows: 24 };
  }

  private get colorDepth(): number {
    return this.isTerminal ? (this.output.getColorDepth?.() ?? 1) : 1;
  }
}
