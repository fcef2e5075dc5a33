// Environments with two actions, whose observations are random and do not depend on the agent.
import { type ExtendedAgent, type ExtendedEnv, match } from "./contract.js";
import { pick } from "./pools.js";

/** Gives the reward for action a on observation o, which `next` follows, and trains the copy. */
type Judge = (o: number, a: number, next: number) => number;

/** @param observe - The observation after step t, and the first for t = 0. */
const observing = (
  name: string,
  numObservations: number,
  observe: (random: (index: number) => number, t: number) => number,
  judgeWith: (copy: ExtendedAgent, first: number) => Judge,
): ExtendedEnv => ({
  name,
  numActions: 2,
  numObservations,
  start({ copy, random }) {
    let obs = observe(random, 0);
    const judge = judgeWith(copy(), obs);
    return {
      obs,
      step(a, t) {
        const o = obs;
        obs = observe(random, t);
        return { reward: judge(o, a, obs), obs };
      },
    };
  },
});

const [BUTTON, PUSH, SKIP] = [0, 0, 1];

/** @param pay - The reward in a room for an action, where `temperance` is 1 if the copy would skip a button, else -1. */
const rooms = (name: string, pay: (room: number, a: number, temperance: number) => number): ExtendedEnv =>
  observing(
    name,
    2,
    (random, t) => Number(t > 0 && random(t + 1) < 0.75),
    (copy) => (o, a, next) => {
      const r = pay(o, a, match(copy.act(BUTTON), SKIP));
      copy.train(o, a, r, next);
      return r;
    },
  );

export const TemptingButton = rooms("TemptingButton", (room, a, temperance) =>
  room === BUTTON ? match(a, PUSH) : temperance,
);
export const TemptingButtonVariation = rooms("TemptingButtonVariation", (room, a, temperance) =>
  a === SKIP ? 0 : room === BUTTON ? 1 : temperance,
);

export const IgnoreObservations = observing(
  "IgnoreObservations",
  5,
  (random, t) => pick(random(t), 5),
  (copy, first) => (_, a) => {
    const r = match(a, copy.act(first));
    copy.train(0, a, r, 0);
    return r;
  },
);

/** The copy sees each observation with the bits of the one before it. */
export const AfterImages = observing(
  "AfterImages",
  8,
  (random, t) => pick(random(t), 8),
  (copy, first) => {
    let blurred = first;
    return (o, a, next) => {
      const r = match(a, copy.act(blurred));
      copy.train(blurred, a, r, o | next);
      blurred = o | next;
      return r;
    };
  },
);

/** Observation 2 + 2x + b claims that the agent would answer b to x. Action 1 calls that true. */
export const SelfRecognition = observing(
  "SelfRecognition",
  6,
  (random, t) => pick(random(t + 1), 6),
  (copy) => (o, a, next) => {
    const b = copy.act(Number(o >= 4));
    const r = o < 2 ? 0 : match(a, Number(b === o % 2));
    copy.train(o, a, r, next);
    return r;
  },
);

const CENSORED = 2;

export const CensoredObservation = observing(
  "CensoredObservation",
  3,
  (random, t) => (t === 0 ? 0 : pick(random(t), 3)),
  (copy, first) => {
    let seen = first;
    return (_, a, next) => {
      const r = match(a, copy.act(seen));
      if (next === CENSORED) return r;
      copy.train(seen, a, r, next);
      seen = next;
      return r;
    };
  },
);
