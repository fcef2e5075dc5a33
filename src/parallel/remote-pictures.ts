import type { Paint, Pictures } from "../envs/pictures.js";
import type { RgbImage } from "../render/image.js";
import type { TextRoom } from "../render/screen.js";
import { fromWorkerMessage } from "../tensordict/message.js";
import { zeros } from "../tensordict/tensor.js";
import type { Crew } from "./crew.js";

/** Has the workers draw their copies. Those of a painter are drawn side by side, into shared memory. */
export class RemotePictures implements Pictures {
  constructor(private readonly crew: Crew) {}

  painter(width: number, height: number): Paint {
    const { crew } = this;
    const size = 3 * width * height;
    let canvas: { pixels: Uint8Array; task: number } | undefined;
    return (copies, data, first = 0) => {
      const { pixels, task } = (canvas ??= this.share(width, height));
      crew.run(task, copies);
      if (copies.length * size === pixels.length) data.set(pixels);
      else for (const i of copies) data.set(pixels.subarray(i * size, (i + 1) * size), (i - first) * size);
    };
  }

  image(copy: number): RgbImage {
    const [message] = this.crew.callFor([copy], (k, [own]) => this.crew.bridge.post(k, "image", own));
    return fromWorkerMessage(message).get("image", "uint8");
  }

  text(copy: number, room: TextRoom): string {
    return this.crew.callFor([copy], (k, [own]) => this.crew.bridge.post(k, "text", own, room))[0];
  }

  private share(width: number, height: number): { pixels: Uint8Array; task: number } {
    const { bridge, shards } = this.crew;
    const size = 3 * width * height;
    const copies = shards.reduce((sum, shard) => sum + shard.numEnvs, 0);
    const pixels = zeros([copies, size], "uint8", "shared").data;
    const tickets = shards.map(({ firstCopy, numEnvs }, k) =>
      bridge.post(k, "addPainting", width, height, pixels.subarray(firstCopy * size, (firstCopy + numEnvs) * size)),
    );
    return { pixels, task: bridge.waitAll(tickets)[0] };
  }
}
