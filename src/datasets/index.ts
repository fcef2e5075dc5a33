/** @module lockstep-rl/datasets */
export { type DatasetFile, type OpenDatasetOptions, loadDataset, openDataset } from "./open.js";
export { type SaveDatasetOptions, saveDataset } from "./save.js";
