// Snake, with an action mask. Train it with `lockstep train examples/snake.ts --steps 2e6`, and play it yourself with
// `lockstep play examples/snake.ts`.
import { type Rng, defineEnv, spec } from "lockstep-rl";

const SIDE = 8;
/** Up, right, down and left. */
const MOVES = [
  [0, -1],
  [1, 0],
  [0, 1],
  [-1, 0],
];

/** Cells are numbered row by row. The head comes first in `body`. */
interface Game {
  body: number[];
  food: number;
}

const [column, row] = [(cell: number) => cell % SIDE, (cell: number) => Math.floor(cell / SIDE)];

/** The cell that a move leads to, or undefined for a wall or the snake. The tail's cell is free, as the tail moves on. */
function beyond({ body }: Game, cell: number, [dx, dy]: number[]): number | undefined {
  const [x, y] = [column(cell) + dx, row(cell) + dy];
  const part = body.indexOf(y * SIDE + x);
  return x >= 0 && x < SIDE && y >= 0 && y < SIDE && (part < 0 || part === body.length - 1) ? y * SIDE + x : undefined;
}

/** The share of the free cells that can be reached after a move. */
function room(game: Game, move: number[]): number {
  const start = beyond(game, game.body[0], move);
  const reached = new Set(start === undefined ? [] : [start]);
  for (const cell of reached) for (const next of MOVES) reached.add(beyond(game, cell, next) ?? cell);
  return reached.size / (SIDE * SIDE - game.body.length + 1);
}

function freeCell(body: number[], rng: Rng): number {
  const free = Array.from({ length: SIDE * SIDE }, (_, cell) => cell).filter((cell) => !body.includes(cell));
  return free[Math.floor(rng() * free.length)] ?? -1;
}

const openMoves = (game: Game): boolean[] => MOVES.map((move) => beyond(game, game.body[0], move) !== undefined);

export default defineEnv({
  id: "Snake-v0",
  observation: spec.composite({
    food: spec.box({ low: -SIDE, high: SIDE, shape: [2] }),
    tail: spec.box({ low: -SIDE, high: SIDE, shape: [2] }),
    room: spec.box({ low: 0, high: 1, shape: [4] }),
  }),
  action: spec.discrete(4),
  maxSteps: 500,
  display: { width: 400, height: 400, fps: 10, keys: { up: 0, right: 1, down: 2, left: 3 } },
  reset({ rng }): Game {
    const body = [2, 1, 0].map((x) => (SIDE / 2) * SIDE + x);
    return { body, food: freeCell(body, rng) };
  },
  // The mask keeps an agent from walls and from itself, so it has only to learn not to be trapped.
  actionMask: openMoves,
  step(game, action, { rng }) {
    const head = beyond(game, game.body[0], MOVES[action]);
    if (head === undefined) return { reward: -1, terminated: true };
    const eats = head === game.food;
    game.body.unshift(head);
    if (eats) game.food = freeCell(game.body, rng);
    else game.body.pop();
    const isTrapped = !openMoves(game).includes(true);
    return { reward: Number(eats) - Number(isTrapped), terminated: isTrapped || game.food < 0 };
  },
  observe(game) {
    const { body, food } = game;
    const towards = (cell: number) => [column(cell) - column(body[0]), row(cell) - row(body[0])];
    return { food: towards(food), tail: towards(body[body.length - 1]), room: MOVES.map((move) => room(game, move)) };
  },
  render({ body, food }, { canvas }) {
    canvas.view({ left: -0.5, right: SIDE - 0.5, top: -0.5, bottom: SIDE - 0.5 });
    canvas.rect(-0.5, -0.5, SIDE, SIDE, "#eef3e8");
    canvas.circle(column(food), row(food), 0.35, "#d9480f");
    body
      .slice(1)
      .forEach((cell, k) => canvas.line(column(cell), row(cell), column(body[k]), row(body[k]), 0.6, "#2f9e44"));
    canvas.circle(column(body[0]), row(body[0]), 0.42, "#1b5e2a");
    return `length ${body.length}`;
  },
});
