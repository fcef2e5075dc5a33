/** The part of gifenc that is used. It has no types of its own. */
declare module "gifenc" {
  export interface Encoder {
    writeFrame(
      indices: Uint8Array,
      width: number,
      height: number,
      options: { palette: number[][]; delay: number; transparent: boolean; transparentIndex: number; dispose: number },
    ): void;
    finish(): void;
    bytes(): Uint8Array;
    bytesView(): Uint8Array;
  }
  export interface Library {
    GIFEncoder: () => Encoder;
    quantize: (rgba: Uint8Array, colors: number) => number[][];
    applyPalette: (rgba: Uint8Array, palette: number[][]) => Uint8Array;
  }
  const library: Library;
  export default library;
}
