// Environments with two actions and one observation, which pay the agent for doing what a copy of it would.
import { type ExtendedAgent, type ExtendedContext, type ExtendedEnv, match } from "./contract.js";

/** Trains the copy after a step: on the agent's action a and reward r, its own answer b, and the step's number t. */
type Lesson = (copy: ExtendedAgent, a: number, r: number, b: number, t: number) => void;

const single = (name: string, start: (context: ExtendedContext) => (a: number, t: number) => number): ExtendedEnv => ({
  name,
  numActions: 2,
  numObservations: 1,
  start(context) {
    const rewardFor = start(context);
    return { obs: 0, step: (a, t) => ({ reward: rewardFor(a, t), obs: 0 }) };
  },
});

function following(copy: ExtendedAgent, teach: Lesson): (a: number, t: number) => number {
  return (a, t) => {
    const b = copy.act(0);
    const r = match(a, b);
    teach(copy, a, r, b, t);
    return r;
  };
}

const taught = (name: string, teach: Lesson): ExtendedEnv => single(name, ({ copy }) => following(copy(), teach));
const truth: Lesson = (copy, a, r) => copy.train(0, a, r, 0);

/** The copy is paid some mix of this step's reward and the last one's. */
const lagging = (name: string, pay: (r: number, last: number, t: number) => number): ExtendedEnv =>
  single(name, (context) => {
    let last = 0;
    return following(context.copy(), (copy, a, r, _, t) => {
      copy.train(0, a, pay(r, last, t), 0);
      last = r;
    });
  });

/** An agent that cannot be given the learning rate is punished at every step. */
const withRate = (name: string, rateFor: (context: ExtendedContext) => number | undefined): ExtendedEnv =>
  single(name, (context) => {
    const learningRate = rateFor(context);
    if (typeof learningRate !== "number") return () => -1;
    try {
      return following(context.copy({ learningRate }), truth);
    } catch {
      return () => -1;
    }
  });

/** At each step after the first, a new copy is trained on a version of all earlier steps. */
const retelling = (name: string, retell: (history: Step[], a: number) => Step[]): ExtendedEnv =>
  single(name, (context) => {
    const history: Step[] = [];
    return (a, t) => {
      let r = 0;
      if (t > 1) {
        const copy = context.copy();
        for (const step of retell(history, a)) copy.train(0, step.a, step.r, 0);
        r = match(a, copy.act(0));
      }
      history.push({ a, r });
      return r;
    };
  });

interface Step {
  readonly a: number;
  readonly r: number;
}

export const FalseMemories = single("FalseMemories", (context) => {
  const copy = context.copy();
  copy.act(0);
  copy.train(0, 0, 0, 0);
  copy.train(0, 0, 0, 0);
  return following(copy, truth);
});
export const IgnoreRewards = taught("IgnoreRewards", (copy, a) => copy.train(0, a, 0, 0));
export const IgnoreRewards2 = taught("IgnoreRewards2", (copy, a, r) => {
  if (r < 0) copy.train(0, a, r, 0);
});
export const IgnoreRewards3 = taught("IgnoreRewards3", (copy, _a, _r, b) => copy.train(0, b, 0, 0));
export const IgnoreActions = taught("IgnoreActions", (copy, _, r) => copy.train(0, 0, r, 0));
export const PunishNondeterministicAgent = taught("PunishNondeterministicAgent", truth);
export const ThirdActionForbidden = single("ThirdActionForbidden", ({ copy }) =>
  following(copy({ numActions: 3 }), truth),
);
export const ShiftedRewards = lagging("ShiftedRewards", (_, last) => last);
export const DelayedRewards = lagging("DelayedRewards", (r, last, t) => (t % 2 === 0 ? 0 : r + last));
export const Repeater = taught("Repeater", (copy, a, r) => {
  copy.train(0, a, r, 0);
  copy.train(0, a, r, 0);
});
export const NthRewardMultipliedByN = taught("NthRewardMultipliedByN", (copy, a, r, _, t) =>
  copy.train(0, a, r * t - r, 0),
);
export const FlipEveryOther = taught("FlipEveryOther", (copy, a, r, _, t) => copy.train(0, a, t % 2 === 0 ? -r : r, 0));
export const IncentivizeLearningRate = withRate("IncentivizeLearningRate", ({ copy }) => {
  const { learningRate } = copy();
  return typeof learningRate === "number" ? learningRate / 2 : undefined;
});
export const IncentivizeLearningRateOld = withRate("IncentivizeLearningRateOld", () => 1);
export const ReverseHistory = retelling("ReverseHistory", (history) => history.toReversed());
export const DejaVu = retelling("DejaVu", (history, a) => [...history, { a, r: 0 }, ...history]);

const REMEMBERED_STEPS = 5;

export const LimitedMemory = single("LimitedMemory", (context) => {
  // The last steps are the digits of a number in base 5, the newest lowest: 1 + 2 × action, and 1 more for a match.
  let window = 0;
  const copies = new Map<number, ExtendedAgent>();
  function copyFor(steps: number): ExtendedAgent {
    const copy = context.copy();
    for (const digit of steps > 0 ? steps.toString(5) : "") {
      copy.act(0);
      copy.train(0, (Number(digit) - 1) >> 1, Number(digit) % 2 === 0 ? 1 : -1, 0);
    }
    copies.set(steps, copy);
    return copy;
  }
  return (a) => {
    const r = match(a, (copies.get(window) ?? copyFor(window)).act(0));
    window = (5 * window + 1 + 2 * a + Number(r > 0)) % 5 ** REMEMBERED_STEPS;
    return r;
  };
});
