/** Made-up frames, and arithmetic on what the pins did. */

import assert from "node:assert/strict";
import type { Pulse } from "../emulator/pins.js";
import { seeded } from "../emulator/random.js";
import type { Scan } from "./bench.js";

// These are the limits in docs/board.md, in microseconds.
/** 99 in 100 cued pulses come within this long of their time. */
export const USUAL_LATENESS = 2.5;
/** No cued pulse comes later than this, even after the longest wait for its interrupt. */
export const TOLERANCE = 8;
/** 99 times in 100, the column driver is down this long after its time. */
export const USUALLY_RESTED = 70;
/** It always is by then, unless a command is ahead of it. */
export const RESTED = 200;
/** What the control path sets, and a scan that it could not cue, come this long after their time. */
export const SETTLED = 400;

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
