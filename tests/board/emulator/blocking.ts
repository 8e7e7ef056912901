/** Times how long an interrupt of the highest priority can be kept waiting. */

import { isInFlash, LINE_BYTES, MISS_CYCLES } from "./flash.js";

/**
 * An edge seldom meets the longest stretch, and that seldom finds the flash cache empty. So each
 * stretch is timed whether an edge comes or not, with a miss for every line of flash that it reads.
 */
export class BlockingMeter {
  longestCycles = 0;
  private cycles = 0;
  private readonly lines = new Set<number>();

  read(address: number): void {
    if (isInFlash(address)) this.lines.add(Math.floor(address / LINE_BYTES));
  }

  /** After each instruction, with whether the interrupt would have to wait for the next one too. */
  step(cycles: number, isBlocked: boolean): void {
    this.cycles += cycles;
    if (isBlocked) return;
    this.longestCycles = Math.max(this.longestCycles, this.cycles + MISS_CYCLES * this.lines.size);
    this.cycles = 0;
    if (this.lines.size > 0) this.lines.clear();
  }
}
