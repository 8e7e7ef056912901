/** SEG pulses at each segment's first row. The rows come from `charge`, and the times from the pins. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { Bench, tconscope } from "./bench.js";

interface Plan {
  rows: number;
  scan_us: number;
  lines: { sync_share: number };
  segments: { first_row: number }[];
}

/** Wide enough to need several segments even when the clock is slowed. */
const LARGE = ["scan_us = 6944", "mri_us = 20833", "rows = 1440", "rrr_hz = [100, 60]"];
const CHARGING = ["[charging]", "diagonal_in = 60", "ratio = 0.99", "sync_share = 0.1"];
const CLOCK = ["at 0s switch clock", "at 100ms mode rrr 100", "at 300ms mode rrr 60"];

const CASES: [name: string, profile: string[] | undefined, rates: number[], script: string[]][] = [
  ["at 144 Hz", undefined, [], ["at 0s mode lrr"]],
  ["under switch clock", [...LARGE, ...CHARGING], [100, 60], [...CLOCK, "at 500ms touch"]],
  ["through a ramp", [...LARGE, ...CHARGING], [100, 60], ["at 0s ramp 150ms", ...CLOCK]],
];

for (const [name, profile, rates, commands] of CASES) {
  test(`${name}, each SEG pulse is within half a row time of its row`, async (t) => {
    const bench = new Bench(t);
    const panel = profile ? bench.file("panel.toml", profile) : "gaming-144";
    const plans: Plan[] = [[], ...rates.map((rate) => ["--rate", `${rate}`])].map((rate) =>
      JSON.parse(tconscope("charge", "--panel", panel, "--json", ...rate)),
    );
    const options = ["--panel", panel, "--script", bench.file("script", commands)];
    const { scans } = await bench.run(...options, "--source", "const:144hz", "--duration", "700ms");

    const [starts, pulses] = [bench.analyser.pulses("SCAN"), bench.analyser.pulses("SEG")];
    const used = new Set<Plan>();
    let [worst, count] = [0, 0];
    for (const [i, { scan_us }] of scans.slice(0, -1).entries()) {
      const [length, from, to] = [Number(scan_us), starts[i]?.at ?? 0, starts[i + 1]?.at ?? 0];
      // A slowed scan is rounded down, and so may be a microsecond or two short of its period.
      const plan = plans.findLast((it) => it.scan_us - 2 <= length);
      assert(plan);
      used.add(plan);
      const rowTime = (length * (1 - plan.lines.sync_share)) / plan.rows;
      const rows = pulses
        .filter(({ at }) => from <= at && at < to)
        .map(({ at }) => 1 + (at - from) / rowTime);
      assert.equal(rows.length, plan.segments.length - 1, `the pulses of scan ${i}`);
      for (const [n, row] of rows.entries()) {
        worst = Math.max(worst, Math.abs(row - (plan.segments[n + 1]?.first_row ?? 0)));
      }
      count += rows.length;
    }
    t.diagnostic(`${count} pulses; the worst is ${worst.toFixed(3)} of a row time off`);
    assert(count > 100 && worst < 0.5);
    assert.equal(used.size, plans.length);
  });
}
