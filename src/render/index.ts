export type { Canvas, View } from "./canvas.js";
export type { Color } from "./color.js";
export { encodeGif } from "./gif.js";
export type { RgbImage } from "./image.js";
export { encodePng } from "./png.js";
