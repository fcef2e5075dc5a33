// The states of a discrete MDP and the moves between them, generated or given.
import { show } from "../../checks/words.js";
import { Streams } from "../../random/streams.js";
import { type Settings, refusal } from "./params.js";

export interface Graph {
  readonly states: number;
  readonly actions: number;
  /** The state that follows each state and action. */
  readonly next: Int32Array;
  readonly terminal: Uint8Array;
  /** The probability of starting in each state. */
  readonly starts: Float64Array;
}

const MOST_ENTRIES = 10_000_000;
const USUAL_ACTIONS = 8;
const USUAL_TERMINAL_SHARE = 0.25;

/** The relevant part and, if there is one, the irrelevant part, which has no terminal states. */
export function graphsOf(s: Settings): Graph[] {
  for (const name of ["actionSpaceSize", "stateSpaceSize"] as const) {
    if (s[name] === undefined || Array.isArray(s[name]) === s.irrelevantFeatures) continue;
    const wanted = s.irrelevantFeatures ? "two numbers with" : "one number without";
    throw refusal(`"${name}" must be ${wanted} "irrelevantFeatures", but got ${show(s[name])}.`);
  }
  const relevant = movesOf(s, 0);
  const terminal = terminalsOf(s, relevant);
  const graphs = [{ ...relevant, terminal, starts: startsOf(s, terminal) }];
  for (let state = 0; state < relevant.states && !s.transitionFunction; state++)
    if (terminal[state]) relevant.next.fill(state, state * relevant.actions, (state + 1) * relevant.actions);
  if (!s.irrelevantFeatures) return graphs;
  const other = movesOf(s, 1);
  return [
    ...graphs,
    { ...other, terminal: new Uint8Array(other.states), starts: new Float64Array(other.states).fill(1 / other.states) },
  ];
}

type Moves = Pick<Graph, "states" | "actions" | "next">;

function movesOf(s: Settings, part: 0 | 1): Moves {
  const name = part === 0 ? "transitionFunction" : "irrelevantTransitionFunction";
  const rule = s[name];
  const table = typeof rule === "function" ? undefined : rule;
  const [givenStates, givenActions] = [s.stateSpaceSize, s.actionSpaceSize].map((size) => [size].flat().at(part));
  const actions =
    givenActions ??
    table?.at(0)?.length ??
    (rule ? USUAL_ACTIONS : Math.ceil((givenStates ?? USUAL_ACTIONS * s.diameter) / s.diameter));
  const states = rule ? (givenStates ?? table?.length) : actions * s.diameter;
  if (states === undefined) throw refusal(`a "${name}" that is a function needs "stateSpaceSize".`);
  if (givenStates !== undefined && givenStates !== states) {
    throw refusal(
      `"stateSpaceSize" must be actionSpaceSize × diameter (${states}) in a generated MDP, but is ${givenStates}. Leave it out.`,
    );
  }
  if (states * actions > MOST_ENTRIES || states * actions === 0)
    throw refusal(
      `a table may have 1 to ${MOST_ENTRIES} entries, but ${states} states with ${actions} actions need ${states * actions}.`,
    );
  if (!rule) return { states, actions, next: generate(s, part, actions) };
  if (table) checkTable(name, table, states, actions);
  const next = new Int32Array(states * actions).map((_, at) => {
    const [state, action] = [Math.floor(at / actions), at % actions];
    const to = typeof rule === "function" ? rule(state, action) : rule[state][action];
    if (isState(to, states)) return to;
    throw refusal(
      `"${name}" must give states from 0 to ${states - 1}, but action ${action} in state ${state} gives ${show(to)}.`,
    );
  });
  return { states, actions, next };
}

/** The states form `diameter` sets, as large as there are actions, and every action leads into the following set. */
function generate(
  { diameter, maximallyConnected, mdpSeed, seeds }: Settings,
  part: number,
  actions: number,
): Int32Array {
  const component = part === 0 ? "transitions" : "irrelevant";
  const random = new Streams(seeds[component] ?? mdpSeed, `toy-mdp/${component}`);
  const next = new Int32Array(diameter * actions * actions);
  for (let state = 0; state < diameter * actions; state++) {
    const first = ((Math.floor(state / actions) + 1) % diameter) * actions;
    const row = next.subarray(state * actions, (state + 1) * actions);
    for (let action = 0; action < actions; action++)
      row[action] = first + (maximallyConnected ? action : random.integer(0, actions));
    if (maximallyConnected) random.shuffle(0, row);
  }
  return next;
}

function terminalsOf(s: Settings, { states, actions }: Moves): Uint8Array {
  // An MDP of the user's has terminal states only where they are asked for.
  const { terminalStates: given, terminalStateDensity: density = s.transitionFunction ? 0 : USUAL_TERMINAL_SHARE } = s;
  const flags = new Uint8Array(states);
  if (typeof given === "function") return flags.map((_, state) => (given(state) ? 1 : 0));
  if (given === undefined) {
    const set = s.transitionFunction === undefined ? actions : states;
    return flags.map((_, state) => Number(state % set >= set - Math.floor(density * set)));
  }
  for (const state of given) {
    if (!isState(state, states))
      throw refusal(`"terminalStates" must list states from 0 to ${states - 1}, but has ${show(state)}.`);
    flags[state] = 1;
  }
  return flags;
}

function startsOf({ initStateDist: given }: Settings, terminal: Uint8Array): Float64Array {
  const open = terminal.reduce((count, flag) => count + 1 - flag, 0);
  if (open === 0)
    throw refusal('every state is terminal. Lower "terminalStateDensity", or list fewer "terminalStates".');
  if (!given) return Float64Array.from(terminal, (flag) => (1 - flag) / open);
  const total = given.reduce((sum, share) => sum + share, 0);
  if (given.length !== terminal.length || Math.abs(total - 1) > 1e-6) {
    throw refusal(
      `"initStateDist" must be ${terminal.length} probabilities that sum to 1, but has ${given.length} that sum to ${total}.`,
    );
  }
  const ended = given.findIndex((share, state) => share > 0 && terminal[state]);
  if (ended >= 0) throw refusal(`"initStateDist" starts episodes in state ${ended}, which is terminal. Give it 0.`);
  return Float64Array.from(given, (share) => share / total);
}

export function isState(value: unknown, states: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < states;
}

export function checkTable(name: string, table: readonly (readonly number[])[], states: number, actions: number): void {
  const odd = table.findIndex((row) => row.length !== actions);
  if (table.length === states && odd < 0) return;
  const got = odd < 0 ? `it has ${table.length} rows` : `row ${odd} has ${table[odd].length}`;
  throw refusal(`"${name}" must have ${states} rows, one for each state, of ${actions} entries, but ${got}.`);
}
