/** The chip and the simulated board decide alike. */

import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { Bench, POLICIES, type Run, SECOND, tconscope } from "./bench.js";
import { assertPinsFollow, gameIntervals, percentile, SETTLED, TOLERANCE } from "./measure.js";

/** A busy computer can hold the emulator up for so long that the host greets it again. */
const decisions = (run: Run) => run.export("jsonl").filter((line) => !line.includes('"gap"'));

function assertAlike(bench: Bench, chip: Run, simulated: Run): void {
  assert.deepEqual([chip.summary.lost_events, chip.summary.health.late_orders], [0, 0]);
  assert.deepEqual(chip.scans, simulated.scans);
  assert.deepEqual(decisions(chip), decisions(simulated));
  // It runs the controller again, and compares every event with the capture's, bit for bit.
  tconscope("replay", chip.capture, "--verify");
  assert(bench.analyser.pulses("SCAN").length >= chip.summary.scans);
}

/** The scans that cannot be cued, at commands and changes of mode, wait for the control path. */
function assertFewAreLate(t: TestContext, { summary }: Run): void {
  const { missed_deadlines, worst_lateness_us } = summary.health;
  t.diagnostic(`${missed_deadlines} of ${summary.scans} late; worst ${worst_lateness_us} µs`);
  assert(missed_deadlines <= summary.scans / 200 && worst_lateness_us < SETTLED);
}

for (const policy of POLICIES) {
  test(`on a 30 s trace, ${policy} matches the simulated board`, async (t) => {
    const bench = new Bench(t);
    const milliseconds = gameIntervals(30 * SECOND).map((interval) => interval / 1000);
    const trace = bench.file("trace.csv", ["interval_ms", ...milliseconds]);
    const options = ["--policy", policy, "--source", trace];
    const [chip, simulated] = [await bench.run(...options), bench.simulate(...options)];

    assert.equal(chip.summary.frames, milliseconds.length + 1);
    assertAlike(bench, chip, simulated);
    assertPinsFollow(bench.analyser.pulses("SCAN"), simulated.scans);
  });
}

test("the demo, which visits every mode, matches the simulated board", async (t) => {
  const bench = new Bench(t);
  const options = ["--source", "demo", "--duration", "45s"];
  const chip = await bench.run(...options);
  assertAlike(bench, chip, bench.simulate(...options));
  assertFewAreLate(t, chip);
});

const AT_THE_LIMIT: [name: string, source: string, commands: string[]][] = [
  ["a beat", "pattern:14ms,28ms", []],
  ["a sleeping column driver", "const:130hz", ["cd pin:HHH", "set dc.limit 0.007"]],
  ["an idle source", "const:525ms", ["mode lrr", "auto on", "set dc.limit 0.007"]],
];

for (const [name, source, commands] of AT_THE_LIMIT) {
  test(`with ${name}, the scans that dc.limit causes start on time`, async (t) => {
    const bench = new Bench(t);
    const lines = commands.map((command) => `at 0s ${command}`);
    const script = bench.file("script", [...lines, "always abs(vc) <= limit"]);
    const options = ["--source", source, "--script", script, "--duration", "6s"];
    const [chip, simulated] = [await bench.run(...options), bench.simulate(...options)];

    assert(chip.summary.limit_actions > 0, "the limit never acted");
    assertAlike(bench, chip, simulated);
    const [pulses, scans] = [bench.analyser.pulses("SCAN"), chip.scans];
    const lateness = scans.map(({ t_us }, i) => (pulses[i]?.at ?? Number.NaN) - Number(t_us));
    const limited = new Set(
      chip
        .export("jsonl")
        .map((line) => JSON.parse(line))
        .flatMap(({ by_limit, t_us }) => (by_limit ? [t_us] : [])),
    );
    const usual = percentile(lateness, 0.5);
    const late = lateness.filter((_, i) => limited.has(Number(scans[i]?.t_us)));
    const worst = Math.max(...late) - usual;
    t.diagnostic(`${late.length} such scans; the worst is ${worst.toFixed(1)} µs after the usual`);
    assert.equal(late.length, chip.summary.limit_actions);
    assert(worst < TOLERANCE);
  });
}

test("with each mechanism on in turn, the chip matches the simulated board", async (t) => {
  const bench = new Bench(t);
  const milliseconds = gameIntervals(6 * SECOND).map((interval) => interval / 1000);
  const trace = bench.file("trace.txt", milliseconds);
  const script = bench.file("script", [
    "at 0s vcom slope",
    "at 0s set brightness.vcom_step_us 1500",
    "at 0s set brightness.p_low_drive_after_us 3000",
    "at 0s set link.sleep_after_us 2000",
    "at 1s set wt.set_blanking on",
    "at 2s set brightness.by_detection on",
    "at 2s set modes.line_clock 1.2",
    "at 2s set modes.touch_step on",
    "at 3s te-sync on",
    "at 3s mode rrr 30",
    "at 4s switch skip",
    "at 5s switch clock",
    "at 6s touch",
  ]);
  const options = ["--source", `${trace},announced`, "--script", script];
  const [chip, simulated] = [await bench.run(...options), bench.simulate(...options)];
  assert.equal(chip.summary.frames, milliseconds.length + 1);
  assertAlike(bench, chip, simulated);

  const { analyser } = bench;
  const end = (analyser.pulses("SCAN")[chip.summary.scans - 1]?.at ?? 0) - TOLERANCE;
  const counted = analyser.pulses("VCOM_CNT_EN").filter(({ at }) => at < end).length;
  assert(counted > 100);
  assert.equal(counted, decisions(chip).filter((line) => line.includes('vcom_step"')).length);
  const apart = analyser.samples.filter((lines) => lines.bus("V_DRIVE_SEL", 2) === 0b10);
  assert(apart.length > 10, "P_DRIVE_SEL never rose alone");
  assertFewAreLate(t, chip);
});
