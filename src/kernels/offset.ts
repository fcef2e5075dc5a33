/** Where an array starts in an arena, counted in floats. */
export type Offset = number;
