export { FrameSkip, type FrameSkipOptions } from "./frame-skip.js";
export { InitTracker, type InitTrackerOptions } from "./init-tracker.js";
export { Monitor, type MonitorOptions } from "./monitor.js";
export { NoopReset, type NoopResetOptions } from "./noop-reset.js";
export { Primer, type PrimerOptions } from "./primer.js";
export { StepCounter, type StepCounterOptions } from "./step-counter.js";
