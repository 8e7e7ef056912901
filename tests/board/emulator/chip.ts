/** One life of an RP2040, from a reset to the next: rp2040js, mended where it flatters the chip. */

import { readFileSync } from "node:fs";
import { type RP2040, Simulator } from "rp2040js";
import { FLASH_START, FlashCache, serveUniqueId } from "./flash.js";
import { BOOT_ROM } from "./paths.js";
import { OUTPUTS } from "./pins.js";
import { clockPio } from "./pio.js";

export const RAM_START = 0x2000_0000;
/** In RAM that the firmware does not use. Time spent there is skipped, since a host is waiting. */
const ENDLESS_LOOP = RAM_START + 0x3_0000;
/** The Cortex-M0+ takes this to enter a handler. Leaving one is taken to cost the same. */
const EXCEPTION_CYCLES = 15;
const [TIMER, WATCHDOG, CHIP_RESET] = [0x4005_4000, 0x4005_8000, 0x4006_4000];
const [CONTROL, REASON, SCRATCH] = [0x00, 0x08, 0x0c];
/** In scratch register 4, it sends the boot ROM to an address of its own instead of to flash. */
const WATCHDOG_BOOT_MAGIC = 0xb007_c0d3;

const bootRom = Uint32Array.from(
  readFileSync(BOOT_ROM, "utf8").matchAll(/^ +(0x[0-9A-F]{8}),$/gm),
  (match) => Number(match[1]),
);

/** The watchdog's registers that outlive a reset by it. */
export interface Remains {
  reason: number;
  scratch: number[];
}

export class Chip {
  readonly mcu: RP2040;
  /** Set once the watchdog has reset the chip, which then runs no further. */
  remains: Remains | undefined;
  awakeNanos = 0;
  lowestStackPointer = Number.POSITIVE_INFINITY;
  private readonly clock;
  private readonly cache = new FlashCache();
  private exceptionCycles = 0;

  constructor(image: Uint8Array, remains?: Remains) {
    ({ rp2040: this.mcu, clock: this.clock } = new Simulator());
    const { mcu } = this;
    mcu.logger = { debug() {}, info() {}, warn() {}, error: (_, message) => fail(message) };
    mcu.onBreak = () => fail(`undefined instruction or breakpoint at ${mcu.core.PC.toString(16)}`);
    mcu.loadBootrom(bootRom);
    mcu.flash.set(image);
    serveUniqueId(mcu);
    this.chargeForFlashAndExceptions();
    this.mendSleep();
    this.mendAlarms();
    this.wireWatchdog(remains);
    clockPio(mcu, OUTPUTS.indexOf("SCAN"));
    // The ROM's own way into flash needs more of a flash chip than there is here.
    if (remains?.scratch[4] !== WATCHDOG_BOOT_MAGIC) mcu.core.PC = FLASH_START;
  }

  get nanos(): number {
    return this.clock.nanos;
  }

  /** It may run past that time by one instruction. */
  runUntil(nanos: number): void {
    const { clock, cache } = this;
    const { core } = this.mcu;
    while (clock.nanos < nanos && !this.remains) {
      const spinning = core.PC === ENDLESS_LOOP && !core.interruptsUpdated;
      if (core.waiting ? !this.isInterruptPending() : spinning) {
        clock.tick(Math.min(clock.nanosToNextAlarm || nanos, nanos - clock.nanos));
        continue;
      }
      core.waiting = false;
      // Entering a handler takes its time before the handler's first instruction.
      const entered = core.interruptsUpdated && core.checkForInterrupts();
      const cycles = entered ? 0 : core.executeInstruction();
      const spent =
        (cycles + cache.stalled + this.exceptionCycles) * Math.round(1e9 / this.mcu.clkSys);
      cache.stalled = this.exceptionCycles = 0;
      this.awakeNanos += spent;
      if (core.SP < this.lowestStackPointer) this.lowestStackPointer = core.SP;
      clock.tick(spent);
    }
  }

  /** Sends whatever is running into an endless loop. */
  hang(): void {
    const branchToSelf = 0xe7fe;
    this.mcu.writeUint16(ENDLESS_LOOP, branchToSelf);
    Object.assign(this.mcu.core, { PC: ENDLESS_LOOP, waiting: false });
  }

  hardFault(): void {
    this.mcu.core.waiting = false;
    this.mcu.core.exceptionEntry(3);
  }

  private isInterruptPending(): boolean {
    const { core } = this.mcu;
    return (core.pendingInterrupts & core.enabledInterrupts) !== 0;
  }

  private chargeForFlashAndExceptions(): void {
    const { core } = this.mcu;
    for (const name of ["readUint8", "readUint16", "readUint32"] as const) {
      const read = this.mcu[name].bind(this.mcu);
      core[name] = (address) => {
        this.cache.read(address);
        return read(address);
      };
    }
    for (const name of ["exceptionEntry", "exceptionReturn"] as const) {
      const original = core[name].bind(core);
      core[name] = (argument) => {
        this.exceptionCycles += EXCEPTION_CYCLES;
        original(argument);
      };
    }
  }

  /** rp2040js enters a handler from sleep even while interrupts are masked. `runUntil` wakes it. */
  private mendSleep(): void {
    const { core } = this.mcu;
    const check = core.checkForInterrupts.bind(core);
    core.checkForInterrupts = () => !core.waiting && check();
  }

  /** rp2040js counts whole microseconds from the write, so it fires up to 1 µs before the tick. */
  private mendAlarms(): void {
    type Alarm = { clockAlarm: { schedule(nanos: number): void }; targetMicros: number };
    const { alarms } = this.mcu.findPeripheral(TIMER) as unknown as { alarms: Alarm[] };
    for (const alarm of alarms) {
      const schedule = alarm.clockAlarm.schedule.bind(alarm.clockAlarm);
      alarm.clockAlarm.schedule = () => {
        const ticks = (alarm.targetMicros - Math.floor(this.nanos / 1000)) >>> 0;
        schedule(Math.max(1, ticks * 1000 - (this.nanos % 1000)));
      };
    }
  }

  private wireWatchdog(remains?: Remains): void {
    const watchdog = this.mcu.findPeripheral(WATCHDOG);
    for (const [index, word] of remains?.scratch.entries() ?? []) {
      watchdog.writeUint32(SCRATCH + 4 * index, word);
    }
    const onWatchdogTrigger = () => {
      const scratch = Array.from({ length: 8 }, (_, i) => watchdog.readUint32(SCRATCH + 4 * i));
      this.remains = { reason: watchdog.readUint32(REASON), scratch };
      // Left on, it would fire again and again in the same instant.
      watchdog.writeUint32(CONTROL, 0);
    };
    Object.assign(watchdog, { reason: remains?.reason ?? 0, onWatchdogTrigger });
    // It would read as all ones, which tells the boot ROM that a debugger is rescuing the chip.
    this.mcu.findPeripheral(CHIP_RESET).readUint32 = () => 0;
  }
}

function fail(message: string): never {
  throw new Error(`the chip would have faulted: ${message}`);
}
