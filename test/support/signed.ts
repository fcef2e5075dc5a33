import { checksumOfModel } from "../../src/player/files.js";

/** An edited model.json with a checksum that fits it, so that the checks behind that one are reached. */
export function signed(model: string): string {
  return model.replace(/"modelChecksum":\d+/, `"modelChecksum":${checksumOfModel(JSON.parse(model))}`);
}
