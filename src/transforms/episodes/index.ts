export { StepCounter, type StepCounterOptions } from "./step-counter.js";
