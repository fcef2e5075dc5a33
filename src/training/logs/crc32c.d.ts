declare module "crc-32/crc32c.js" {
  /** Castagnoli's CRC, as a signed integer. */
  const crc32c: { buf(bytes: Uint8Array): number };
  export default crc32c;
}
