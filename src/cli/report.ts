import { type ReportOptions, writeReport } from "../training/report/write-report.js";

/** `lockstep report`. */
export function reportCommand(runs: string[], flags: ReportOptions): void {
  console.log(`Report:  ${writeReport(runs, flags)}`);
}
