import type { Rgb } from "./color.js";
import type { Raster } from "./raster.js";

/** A character's cell in dots. A letter takes 5 by 7 of them, and two rows more if it descends. */
export const CELL_WIDTH = 6;
export const CELL_HEIGHT = 10;

/** Each entry is a character and then its rows from the top: five dots as one digit in base 32. */
const LETTERS = `
!4444404 "aa #aavavaa $4fke5u4 %op248j3 &cik8lid '44 (2488842 )8422248 *04lel4 +044v44 ,00000448 -000v .00000cc
/11248gg 0ehjlphe 14c4444e 2eh1248v 3eh161he 426aiv22 5vgu11he 668guhhe 7v124888 8ehhehhe 9ehhf12c :0cc0cc
;0cc0c48 <248g842 =00v0v >8421248 ?eh12404 @ehnlngf Aehhvhhh Buhhuhhu Cehggghe Duhhhhhu Evgguggv Fvgguggg
Gehgnhhf Hhhhvhhh Ie44444e J72222ic Khikokih Lggggggv Mhrllhhh Nhhpljhh Oehhhhhe Puhhuggg Qehhhlid Ruhhukih
Sfgge11u Tv444444 Uhhhhhhe Vhhhhha4 Whhhllrh Xhha4ahh Yhha4444 Zv1248gv [e88888e \\gg84211 ]e22222e ^4ah
_0000000v \`84 a00e1fhf bgguhhhu c00fgggf d11fhhhf e00ehvge f698s888 g00fhhhf1e hgguhhhh i40c444e j2062222ic
kggikoki lc44444e m00qllll n00uhhhh o00ehhhe p00uhhhugg q00fhhhf11 r00mpggg s00fge1u t88s8896 u00hhhhf
v00hhha4 w00hhlla x00ha4ah y00hhhhf1e z00v248v {3448443 |444444444 }o44244o ~008l2 °cic ·0004 •00eee
●0evvve ○0ehhhe ■0vvvvv □0vhhhv ←048v84 →042v24 ↑4el4444 ↓4444le4 ★44vear ▲044eev ▼0vee44`;

const GLYPHS = new Map(
  LETTERS.trim()
    .split(/\s/)
    .map((entry) => [entry[0], Array.from(entry.slice(1), (digit) => parseInt(digit, 32))]),
);

type Box = readonly [left: number, top: number, right: number, bottom: number];

/** The arms of box-drawing characters, and halves of a cell. Unlike letters, they reach their neighbours. */
const PARTS: [string, Box][] = [
  ["─┐┘┤┬┴┼", [0, 4, 3, 5]],
  ["─┌└├┬┴┼", [2, 4, 6, 5]],
  ["│└┘├┤┴┼", [2, 0, 3, 5]],
  ["│┌┐├┤┬┼", [2, 4, 3, 10]],
  ["█▓▀", [0, 0, 6, 5]],
  ["█▓▄", [0, 5, 6, 10]],
  ["▌", [0, 0, 3, 10]],
  ["▐", [3, 0, 6, 10]],
];

const shapes = new Map<string, Box[]>([[" ", []]]);
for (const [characters, box] of PARTS) {
  for (const character of characters) shapes.set(character, [...(shapes.get(character) ?? []), box]);
}

/** A character that the font lacks is a frame with bits of its code in it, so that two such differ. */
function shapeOf(character: string): Box[] {
  const known = shapes.get(character);
  if (known) return known;
  const glyph = GLYPHS.get(character);
  const code = character.codePointAt(0) ?? 0;
  const rows = glyph ?? [31, ...[12, 9, 6, 3, 0].map((shift) => 17 | (((code >> shift) & 7) << 1)), 31];
  const boxes = rows.flatMap((row, y) =>
    Array.from(row.toString(2).padStart(5, "0").matchAll(/1+/g), ({ index, 0: run }): Box => {
      return [index, y + 1, index + run.length, y + 2];
    }),
  );
  if (glyph) shapes.set(character, boxes);
  return boxes;
}

/** Draws a character whose cell has its top left corner at (x, y), with dots of `dot` pixels. */
export function drawCharacter(raster: Raster, character: string, x: number, y: number, dot: number, rgb: Rgb): void {
  for (const [left, top, right, bottom] of shapeOf(character))
    raster.box(x + left * dot, y + top * dot, x + right * dot, y + bottom * dot, rgb);
}
