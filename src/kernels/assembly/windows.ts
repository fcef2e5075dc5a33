import { address, bytes, storeLanes } from "./memory";

// The window at hand, and the place that it has reached. ../image-kernels.ts describes the eleven numbers.
let height = 0,
  width = 0,
  channels = 0,
  windowHeight = 0,
  windowWidth = 0,
  strideDown = 0,
  strideAcross = 0,
  top = 0,
  left = 0,
  outputHeight = 0,
  outputWidth = 0;
let image = 0,
  placeRow = 0,
  placeColumn = 0;

// The part of the window that lies on the image: its size, and where it starts in the images and in the window.
let seenRows = 0,
  seenColumns = 0,
  imageStart = 0,
  windowStart = 0;

export function unfold(patches: i32, x: i32, window: i32, first: i32, count: i32): void {
  begin(window, first);
  const imageRow = bytes(width * channels),
    windowRow = bytes(windowWidth * channels),
    size = <usize>windowHeight * windowRow;
  if (isPadded()) memory.fill(address(patches), 0, <usize>count * size);
  for (let patch = address(patches); count > 0; count--, patch += size) {
    advance();
    const run = seenColumns * channels;
    let from = address(x + imageStart),
      to = patch + bytes(windowStart);
    for (let row = seenRows; row > 0; row--, from += imageRow, to += windowRow) {
      for (let i = 0; i < run; i += 4) storeLanes(to + bytes(i), v128.load(from + bytes(i)), run - i);
    }
  }
}

export function fold(dx: i32, patches: i32, window: i32, first: i32, count: i32): void {
  begin(window, first);
  const imageRow = bytes(width * channels),
    windowRow = bytes(windowWidth * channels),
    size = <usize>windowHeight * windowRow;
  for (let patch = address(patches); count > 0; count--, patch += size) {
    advance();
    let to = address(dx + imageStart),
      from = patch + bytes(windowStart);
    for (let row = seenRows; row > 0; row--, to += imageRow, from += windowRow)
      addRun(to, from, seenColumns * channels);
  }
}

export function add(y: i32, x: i32, count: i32): void {
  addRun(address(y), address(x), count);
}

export function maxPool(y: i32, x: i32, window: i32, count: i32): void {
  begin(window, 0);
  const cell = bytes(channels),
    imageRow = bytes(width * channels);
  for (let to = address(y); count > 0; count--, to += cell) {
    advance();
    for (let c = 0; c < channels; c += 4) {
      let most = f32x4.splat(-Infinity);
      for (let row = seenRows, from = address(x + imageStart + c); row > 0; row--, from += imageRow) {
        // Unlike pmax, max gives NaN if either argument is NaN.
        for (let column = seenColumns, at = from; column > 0; column--, at += cell)
          most = f32x4.max(most, v128.load(at));
      }
      storeLanes(to + bytes(c), most, channels - c);
    }
  }
}

export function maxPoolGradient(dx: i32, dy: i32, x: i32, y: i32, window: i32, count: i32): void {
  begin(window, 0);
  const cell = bytes(channels),
    imageRow = bytes(width * channels);
  for (let place = 0; place < count; place++) {
    advance();
    for (let c = 0; c < channels; c += 4) {
      const most = v128.load(address(y + place * channels + c));
      let unspent = v128.load(address(dy + place * channels + c));
      for (let row = seenRows, from = bytes(imageStart + c); row > 0; row--, from += imageRow) {
        for (let column = seenColumns, at = from; column > 0; column--, at += cell) {
          const below = f32x4.lt(v128.load(address(x) + at), most);
          const to = address(dx) + at;
          storeLanes(to, f32x4.add(v128.load(to), v128.andnot(unspent, below)), channels - c);
          unspent = v128.and(unspent, below);
        }
      }
    }
  }
}

function addRun(to: usize, from: usize, count: i32): void {
  for (; count > 0; count -= 4, to += 16, from += 16) storeLanes(to, f32x4.add(v128.load(to), v128.load(from)), count);
}

function begin(window: i32, place: i32): void {
  height = field(window, 0);
  width = field(window, 1);
  channels = field(window, 2);
  windowHeight = field(window, 3);
  windowWidth = field(window, 4);
  strideDown = field(window, 5);
  strideAcross = field(window, 6);
  top = field(window, 7);
  left = field(window, 8);
  outputHeight = field(window, 9);
  outputWidth = field(window, 10);
  placeColumn = place % outputWidth;
  placeRow = (place / outputWidth) % outputHeight;
  image = place / outputWidth / outputHeight;
}

function field(window: i32, index: i32): i32 {
  return load<i32>(address(window + index));
}

/** There is never less padding below than above, nor on the right than on the left. */
function isPadded(): bool {
  return (
    (outputHeight - 1) * strideDown + windowHeight > height || (outputWidth - 1) * strideAcross + windowWidth > width
  );
}

/** Works out what the window sees at its place, and moves it to the next. */
function advance(): void {
  const row = placeRow * strideDown - top,
    column = placeColumn * strideAcross - left;
  const firstRow = max(row, 0),
    firstColumn = max(column, 0);
  seenRows = min(row + windowHeight, height) - firstRow;
  seenColumns = min(column + windowWidth, width) - firstColumn;
  imageStart = ((image * height + firstRow) * width + firstColumn) * channels;
  windowStart = ((firstRow - row) * windowWidth + firstColumn - column) * channels;
  if (++placeColumn < outputWidth) return;
  placeColumn = 0;
  if (++placeRow < outputHeight) return;
  placeRow = 0;
  image++;
}
