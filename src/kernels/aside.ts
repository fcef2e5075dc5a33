import { COMMANDS } from "./commands.js";
import type { Aside, Kernels } from "./kernels.js";
import { MOST_COMMANDS, type Team, write } from "./mailbox.js";

/** A dense layer calls at most this many kernels in a pass. */
const LAYER_COMMANDS = 3;

/**
 * Each network then stays in one core's cache, so this pays for far less work than splitting does. Splitting is better
 * only if it keeps more than two threads busy.
 *
 * @param leastWork - That of a part of a split kernel.
 */
export function asideOn(team: Team, own: Kernels, threads: number, leastWork: number): Aside {
  const { script } = team;
  let noted = 0;
  return {
    pays: (layers, work) =>
      !team.isAside() &&
      layers * LAYER_COMMANDS <= MOST_COMMANDS &&
      work >= leastWork / 4 &&
      (threads < 4 || work < 4 * leastWork * layers),
    kernels: {
      ...own,
      dense: (y, x, w, bias, rows, inputs, outputs, activation) =>
        write(script[noted++], COMMANDS.dense, y, x, w, bias, rows, inputs, outputs, activation),
      denseWeightGradient: (dw, dBias, x, dy, rows, inputs, outputs, xWidth = inputs) =>
        write(script[noted++], COMMANDS.denseWeightGradient, dw, dBias, x, dy, rows, inputs, outputs, xWidth),
      denseInputGradient: (dx, dy, w, rows, inputs, outputs) =>
        write(script[noted++], COMMANDS.denseInputGradient, dx, dy, w, rows, inputs, outputs),
      activationGradient: (gradient, y, count, activation) =>
        write(script[noted++], COMMANDS.activationGradient, gradient, y, count, activation),
    },
    start() {
      team.start(noted);
      noted = 0;
    },
    finish: () => team.finish(),
  };
}
