export type { ParallelCollectorOptions } from "./options.js";
export { ParallelCollector } from "./parallel-collector.js";
export type { PolicyFactory, PolicyFactorySource, PolicySource, WorkerPolicy } from "./policy.js";
