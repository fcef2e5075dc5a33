export { Collector, type CollectorOptions, type EpisodeSummary } from "./collector.js";
export { type EvaluateOptions, type Evaluation, evaluate } from "./evaluate.js";
