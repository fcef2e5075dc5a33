import { InputError } from "../checks/errors.js";
import { count } from "../checks/options.js";
import { show } from "../checks/words.js";
import { Tensor, describe } from "../tensordict/tensor.js";

/** A uint8 tensor of shape [height, width, 3]: red, green and blue, from the top left. */
export type RgbImage = Tensor<"uint8">;

export const MAX_SIDE = 4096;

/** The width or height of a picture. */
export const side = count.max(MAX_SIDE);

export function isImage(value: unknown): value is RgbImage {
  if (!(value instanceof Tensor)) return false;
  const { dtype, shape } = value as Tensor;
  return dtype === "uint8" && shape.length === 3 && shape[2] === 3 && fits(shape[0]) && fits(shape[1]);
}

const fits = (length: number): boolean => length >= 1 && length <= MAX_SIDE;

export const IMAGE_HINT = `a uint8 [height, width, 3] tensor with sides of 1 to ${MAX_SIDE}`;

/** What came in place of an image. */
export function showNonImage(value: unknown): string {
  return value instanceof Tensor ? describe(value as Tensor) : show(value);
}

export function checkImage(where: string, value: unknown): asserts value is RgbImage {
  if (!isImage(value)) throw new InputError(`${where}: expected ${IMAGE_HINT}, but got ${showNonImage(value)}.`);
}
