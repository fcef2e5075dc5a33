import type { Tile } from "../protocol.js";
import { byId, formatNumber } from "./dom.js";

/** Shows each copy's picture, if the environment has one, and what it has earned in its episode. */
export function showTiles(tiles: readonly Tile[]): void {
  const grid = byId("grid", HTMLElement);
  if (grid.children.length !== tiles.length)
    grid.replaceChildren(...tiles.map(() => byId("tile", HTMLTemplateElement).content.cloneNode(true)));
  tiles.forEach(({ picture, earned }, k) => {
    const [canvas, caption] = grid.children[k].children as unknown as [HTMLCanvasElement, HTMLElement];
    caption.textContent = formatNumber(earned);
    if (!picture) return;
    if (canvas.width !== picture.width) Object.assign(canvas, { width: picture.width, height: picture.height });
    canvas.getContext("2d")?.putImageData(picture, 0, 0);
  });
}
