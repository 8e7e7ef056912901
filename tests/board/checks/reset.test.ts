/** Each way in which the board restarts. */

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Board } from "../emulator/board.js";
import type { Process } from "../emulator/usb.js";
import { Bench, MS, SECOND } from "./bench.js";
import { assertClose, gaps } from "./measure.js";

/** The exception numbers of no handler at all, and of the control path's deadline. */
const [TASKS, CONTROL_PATH] = [0, 16 + 1];

function* hangIn(exception: number, { chip }: Board): Process {
  const { core } = chip.mcu;
  while (core.IPSR !== exception || core.PM) yield 5;
  chip.hang();
}

function* atOnce(mishap: () => void): Process {
  yield 0;
  mishap();
}

const MISHAPS: [string, string, (board: Board) => Process][] = [
  ["a power cut", "power-on", (board) => atOnce(() => board.reset())],
  ["a hung control path", "watchdog", (board) => hangIn(CONTROL_PATH, board)],
  ["a hung USB task", "watchdog", (board) => hangIn(TASKS, board)],
  ["a hard fault", "firmware fault", (board) => atOnce(() => board.chip.hardFault())],
];

for (const [name, cause, mishap] of MISHAPS) {
  test(`after ${name} the host resumes with its settings, and reports "${cause}"`, async (t) => {
    const bench = new Bench(t);
    const script = bench.file("script", ["at 200ms mode rrr 40"]);
    bench.during(SECOND, mishap(bench.board));
    const run = await bench.run("--source", "const:90hz", "--script", script, "--duration", "6s");

    assert.equal(run.summary.resets, 1);
    const resets = run.export("jsonl").filter((line) => line.includes("the board restarted"));
    assert.equal(resets.length, 1);
    assert(resets[0]?.includes(cause), resets[0]);
    const resumed = bench.analyser.pulses("SCAN", bench.board.startedAt);
    assertClose(gaps(resumed.slice(5, 16)), Array(10).fill(25 * MS), "hold");
  });
}

test("a board with nothing to do is left alone by its watchdog", (t) => {
  const { board } = new Bench(t);
  board.advance(10 * SECOND);
  assert.equal(board.startedAt, 0);
});

test("`tconscope bootloader` brings up the chip's own boot loader", async (t) => {
  const bench = new Bench(t);
  const { board } = bench;
  await bench.command("bootloader");
  const end = board.now + SECOND;
  await board.runUntil(() => board.now > end || board.usb.identity?.name === "RP2 Boot");
  assert.equal(board.usb.identity?.name, "RP2 Boot");
});
