/** The harness itself: it must fail where the chip would, or the other checks prove nothing. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { Chip } from "../emulator/chip.js";
import { RAM_START } from "../emulator/faults.js";
import { FLASH_START } from "../emulator/flash.js";
import { WRAP_US } from "../emulator/timer.js";
import { Bench, MS } from "./bench.js";
import { assertClose, gaps } from "./measure.js";
import * as thumb from "./thumb.js";

const SPARE_RAM = RAM_START + 0x3_1000;
const TIMER_HIGH_WORD = 0x4005_4024;

const FAULTS: [name: string, instructions: number[], r0: number, says: RegExp][] = [
  ["an unaligned store", [thumb.STORE_R0_AT_R0], SPARE_RAM + 2, /unaligned/],
  ["an unaligned load", [thumb.LOAD_FROM_R0], SPARE_RAM + 1, /unaligned/],
  ["an unaligned half-word store", [thumb.STORE_HALF_AT_R0], SPARE_RAM + 1, /unaligned/],
  ["an unaligned half-word load", [thumb.LOAD_HALF_FROM_R0], SPARE_RAM + 1, /unaligned/],
  ["a load from nowhere", [thumb.LOAD_FROM_R0], 0x3000_0000, /unmapped/],
  ["a store past the end of RAM", [thumb.STORE_R0_AT_R0], RAM_START + 264 * 1024, /unmapped/],
  ["a store to flash", [thumb.STORE_R0_AT_R0], FLASH_START + 0x1000, /read-only/],
  ["an unknown opcode", [thumb.NOT_ARMV6], 0, /unknown opcode/],
  ["endless recursion", thumb.RECURSION, 0, /stack overflow/],
];

for (const [name, instructions, r0, says] of FAULTS) {
  test(`${name} fails the check`, (t) => {
    const { board } = new Bench(t);
    board.advance(50 * MS);
    board.chip.divert(instructions, [r0]);
    assert.throws(() => board.advance(51 * MS), says);
  });
}

test("one wrong bit in boot2 keeps the chip from starting", (t) => {
  const image = Buffer.from(new Bench(t).board.image);
  image.writeUInt8(image.readUInt8(200) ^ 1, 200);
  assert.throws(() => new Chip(image), /checksum/);
});

test("RAM starts with every value in it", (t) => {
  assert.equal(new Set(new Bench(t).board.chip.mcu.sram.subarray(0, 4096)).size, 256);
});

for (const lead of [-2, 0, 1, 3]) {
  test(`a frame ${lead} µs before the timer wraps is scanned and repeated in time`, (t) => {
    const { analyser, board } = new Bench(t);
    for (const at of [WRAP_US - lead - 10 * MS, WRAP_US - lead]) {
      board.advance(at);
      board.pulse("FRAME");
    }
    board.advance(WRAP_US + 50 * MS);
    assert.equal(board.chip.mcu.readUint32(TIMER_HIGH_WORD), 1);
    const scans = analyser.pulses("SCAN");
    assertClose(gaps(scans), [10 * MS, 20_833, 20_833], "hold");
    assert(scans.every(({ width }) => width < 10));
  });
}
