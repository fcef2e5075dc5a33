/** Refuses to time other kernels than those that the benchmark asked for. */
export function assertKernels({ kernels }: { readonly kernels: string }): void {
  const wanted = process.env.LOCKSTEP_KERNELS;
  if (kernels !== wanted) throw new Error(`It runs on ${kernels}, not ${String(wanted)}.`);
}
