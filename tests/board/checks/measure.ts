/** Made-up frames, and arithmetic on what the pins did. */

import assert from "node:assert/strict";
import type { Pulse } from "../emulator/pins.js";
import type { Scan } from "./bench.js";

/** The most that a scan's pulse may be late, in microseconds. */
export const TOLERANCE = 25;
/** The lines that are set by the control path are in place this long after their time. */
export const SETTLED = 500;

/** Numbers from 0 to 1, the same each time. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Intervals like a game's: a rate that moves between 20 and 160 Hz, with jitter and hitches. */
export function gameIntervals(duration: number): number[] {
  const [random, intervals] = [seeded(1), [] as number[]];
  for (let [time, period] = [0, 16_000]; time < duration; time += intervals.at(-1) ?? 0) {
    if (random() < 0.015) period = 1e6 / (20 + 140 * random() ** 2);
    const hitch = random() < 0.01 ? 60_000 * random() : 0;
    intervals.push(Math.round(period * (0.85 + 0.3 * random()) + hitch));
  }
  return intervals;
}

export function percentile(values: number[], share: number): number {
  const value = values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
  assert(value !== undefined, "nothing was measured");
  return value;
}

export function gaps(pulses: { at: number }[]): number[] {
  return pulses.slice(1).map(({ at }, i) => at - (pulses[i]?.at ?? 0));
}

export function assertClose(actual: number[], expected: number[], what: string): void {
  assert.equal(actual.length, expected.length, `the number of ${what}: ${actual}`);
  for (const [i, value] of actual.entries()) {
    const wanted = expected[i] ?? Number.NaN;
    assert(Math.abs(value - wanted) <= TOLERANCE, `${what} ${i} is ${value} µs, not ${wanted}`);
  }
}

/** Each of these scans is on the pins: at its time from the first, with its polarity. */
export function assertPinsFollow(pulses: Pulse[], scans: Scan[]): void {
  assert(scans.length > 100, "too few scans to tell");
  const shown = pulses.slice(0, scans.length);
  const times = shown.map(({ at }) => at - (shown[0]?.at ?? 0));
  const expected = scans.map(({ t_us }) => Number(t_us) - Number(scans[0]?.t_us));
  assertClose(times, expected, "scan");
  const polarities = shown.map(({ lines }) => (lines.isHigh("POL") ? "1" : "-1"));
  assert.deepEqual(
    polarities,
    scans.map(({ polarity }) => polarity),
  );
}
