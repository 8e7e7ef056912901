/** The real-time limits, at 360 frames a second with telemetry flowing. It prints the figures. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { BlockingMeter } from "../emulator/blocking.js";
import { RAM_AT_POWER_ON } from "../emulator/chip.js";
import { RAM_START } from "../emulator/faults.js";
import { DATA } from "../emulator/paths.js";
import type { Sample } from "../emulator/pins.js";
import { seeded } from "../emulator/random.js";
import { Bench, MS, POLICIES, SECOND } from "./bench.js";
import {
  percentile,
  RESTED,
  SETTLED,
  TOLERANCE,
  USUAL_LATENESS,
  USUALLY_RESTED,
} from "./measure.js";

const KIB = 1024;
const CYCLES_PER_US = 200;
const FRAMES = 1800;
const SCAN_US = 1200;
const HEARTBEAT = 250 * MS;
const PANEL = join(DATA, "fast-360.toml");

/** 2778 µs ± 30%, in no step with the chip's clock. */
function intervals(): number[] {
  const random = seeded(3);
  return Array.from({ length: FRAMES }, () => (SECOND / 360) * (0.7 + 0.6 * random()));
}

const spread = (values: number[]) =>
  [0.5, 0.99, 1].map((share) => percentile(values, share).toFixed(1)).join(" / ");

/** How late the column driver goes down after a scan, and the selects change after its pulse. */
function slowLines(samples: Sample[]): [number[], number[]] {
  const [resting, selects] = [[] as number[], [] as number[]];
  const codes = (lines: Sample) => `${lines.bus("WT0", 3)} ${lines.bus("VCOM_SEL0", 3)}`;
  let scan = Number.NaN;
  samples.reduce((before, lines) => {
    if (lines.isHigh("SCAN") && !before.isHigh("SCAN")) scan = lines.at;
    if (lines.isHigh("VB_PD") && !before.isHigh("VB_PD")) resting.push(lines.at - scan - SCAN_US);
    if (codes(lines) !== codes(before)) selects.push(lines.at - scan);
    return lines;
  });
  return [resting, selects];
}

/** Even a pulse that met the longest wait for its interrupt would be within the tolerance. */
function assertSoonHeard(t: TestContext, { longestCycles }: BlockingMeter): void {
  const wait = longestCycles / CYCLES_PER_US;
  t.diagnostic(`longest wait for a pin interrupt: ${wait.toFixed(1)} µs`);
  assert(wait > 0 && USUAL_LATENESS + wait <= TOLERANCE);
}

const TRIALS = [...POLICIES, "predictive --light"];

for (const trial of TRIALS) {
  test(`${trial} keeps time at 360 frames a second`, async (t) => {
    const bench = new Bench(t);
    const { analyser, board } = bench;
    const edges: number[] = [];
    const blocking = new BlockingMeter();
    let load = Number.NaN;
    bench.during(
      50 * MS,
      (function* () {
        board.chip.blocking = blocking;
        const [began, awake] = [board.now, board.chip.awakeNanos];
        yield* bench.edges("FRAME", intervals(), edges);
        load = (board.chip.awakeNanos - awake) / 1000 / (board.now - began);
      })(),
    );
    const options = ["--panel", PANEL, "--policy", ...trial.split(" "), "--source", "pin"];
    const { scans, summary } = await bench.run(...options, "--duration", "5.2s");
    assert.deepEqual([summary.frames, summary.lost_events, summary.lost_samples], [FRAMES, 0, 0]);
    const hasLight = trial.endsWith("--light");
    assert.equal(summary.samples > 51_000, hasLight);

    // A scan is due a whole number of ticks after its frame's edge, whose true time is known.
    const pulses = analyser.pulses("SCAN");
    const measured = scans.map(({ t_us, arrival_us, frame, kind }, i) => {
      const wait = Number(t_us) - Number(arrival_us);
      const late = (pulses[i]?.at ?? Number.NaN) - (edges[Number(frame)] ?? Number.NaN) - wait;
      return { late, kind: kind === "first" && wait > 0 ? "pushed out" : kind };
    });
    assert(
      measured.every(({ late }) => late > -1),
      "a pulse is more than a tick early",
    );
    for (const kind of ["first", "rescan", "pushed out"]) {
      const lateness = measured.filter((scan) => scan.kind === kind).map(({ late }) => late);
      assert(lateness.length > 100, `only ${lateness.length} scans are ${kind}`);
      t.diagnostic(`${lateness.length} ${kind}: ${spread(lateness)} µs (median / 99% / worst)`);
      assert(percentile(lateness, 0.99) <= USUAL_LATENESS);
      assert(percentile(lateness, 1) <= TOLERANCE);
    }
    assertSoonHeard(t, blocking);
    const [resting, selects] = slowLines(analyser.samples);
    t.diagnostic(`column driver down: ${spread(resting)} µs; selects: ${spread(selects)} µs`);
    assert(percentile(resting, 0.99) < USUALLY_RESTED);
    assert(percentile(resting, 1) < RESTED);
    assert(percentile(selects, 1) < SETTLED);
    t.diagnostic(`load: ${(100 * load).toFixed(1)}%`);
    assert(load < (hasLight ? 0.3 : 0.25));
    assert(Math.abs(summary.health.load_permille / 1000 - load) < 0.05, "it knows its own load");
  });
}

test("nor do commands, light, touches or noise keep a pin interrupt waiting longer", async (t) => {
  const bench = new Bench(t);
  const blocking = new BlockingMeter();
  bench.during(
    0,
    (function* () {
      bench.board.chip.blocking = blocking;
      yield* bench.edges("TOUCH", Array(4).fill(100 * MS));
      for (const pin of ["FRAME", "OBS_SCAN", "TOUCH"] as const) {
        yield* bench.edges(pin, Array(500).fill(100));
      }
    })(),
  );
  const commands = ["mode rrr 30", "switch clock", "mode lrr", "vcom slope", "policy predictive"];
  const script = bench.file(
    "script",
    commands.map((command, i) => `at ${50 + 150 * i}ms ${command}`),
  );
  const options = ["--source", "pin", "--light", "--script", script, "--duration", "1s"];
  assert((await bench.run(...options)).summary.health.muted_inputs > 3);
  await bench.run("--observe", "--duration", "100ms");
  assertSoonHeard(t, blocking);
});

// Chance seldom brings these together, so a scan is timed to end 1 µs after each heartbeat.
for (const [ahead, command, limit] of [
  ["the heartbeat", undefined, RESTED],
  ["the heartbeat and a command", "set dc.limit 0.03", SETTLED],
] as const) {
  test(`the column driver goes down soon after ${ahead}`, async (t) => {
    const bench = new Bench(t);
    const beats = Array.from({ length: 8 }, (_, i) => (i + 1) * HEARTBEAT);
    const trace = bench.file("trace.csv", ["interval_ms", 2.4, 2.401, ...Array(1050).fill(2)]);
    const options = ["--panel", PANEL, "--source", trace, "--light"];
    if (command) {
      const script = beats.map((at) => `at ${at}us ${command}`);
      options.push("--script", bench.file("script", script));
    }
    const { scans } = await bench.run(...options, "--duration", "2.05s");
    const lastTicks = scans.map(({ t_us }) => Number(t_us) + SCAN_US - 1);
    assert.deepEqual(
      lastTicks.filter((at) => at % HEARTBEAT === 0),
      beats,
    );
    const [resting] = slowLines(bench.analyser.samples);
    t.diagnostic(`column driver down: ${spread(resting)} µs`);
    assert(percentile(resting, 1) < limit);
  });
}

test("a scan that is late is counted", async (t) => {
  const bench = new Bench(t);
  const { board } = bench;
  bench.during(
    300 * MS,
    (function* () {
      // With interrupts masked for longer than a hold, exactly one scan is held up.
      const { core } = board.chip.mcu;
      const enabled = core.enabledInterrupts;
      const last = bench.analyser.pulses("SCAN").at(-1)?.at ?? 0;
      yield last + 19 * MS - board.now;
      core.enabledInterrupts = 0;
      yield 2 * MS;
      Object.assign(core, { enabledInterrupts: enabled, interruptsUpdated: true });
    })(),
  );
  const { health } = (await bench.run("--source", "const:100hz", "--duration", "1s")).summary;
  assert.equal(health.missed_deadlines, 1);
  assert(Math.abs(health.worst_lateness_us - MS) < 100, `${health.worst_lateness_us} µs`);
});

test("the image fits 256 KiB of flash, and its stack has room to spare", async (t) => {
  const bench = new Bench(t);
  const { image, chip } = bench.board;
  // Taking a panel while the control path is busy needs the most stack.
  for (let run = 0; run < 2; run++) {
    await bench.run("--panel", PANEL, "--source", "const:360hz", "--duration", "100ms");
  }
  const stackTop = image.readUInt32LE(256);
  const [size, used] = [stackTop - RAM_START, stackTop - chip.lowestStackPointer];
  // The boot ROM's own stack is in the last 8 KiB, beyond these.
  const isWritten = (byte: number, i: number) => byte !== RAM_AT_POWER_ON[i];
  const ram = chip.mcu.sram.subarray(0, 256 * KIB).findLastIndex(isWritten) + 1;
  const kib = (bytes: number) => `${(bytes / KIB).toFixed(1)} KiB`;
  t.diagnostic(`flash: ${kib(image.length)}; stack: ${kib(used)} used of ${kib(size)}`);
  assert(image.length <= 256 * KIB);
  assert(ram <= 128 * KIB, `it wrote up to byte ${ram} of RAM`);
  assert(size - used > 2 * KIB);
});
