/** What makes a Cortex-M0+ fault. rp2040js logs some of it, and carries on through all of it. */

import type { RP2040 } from "rp2040js";

export const RAM_START = 0x2000_0000;
const FLASH_END = 0x1400_0000;
const BOOT2_BYTES = 252;
/** A stack frame is never larger, so an access this far below RAM is the stack's. */
const LARGEST_FRAME = 0x1_0000;

export class Fault extends Error {}

/** From now on, an instruction that would fault throws a `Fault`. */
export function throwOnFaults(mcu: RP2040): void {
  const { core } = mcu;
  const fault = (what: string): never => {
    throw new Fault(`the chip would have faulted near ${core.PC.toString(16)}: ${what}`);
  };
  const warn = (_: string, message: string) => {
    if (/(invalid memory|undefined) address/.test(message)) fault(`unmapped access (${message})`);
    if (/^Warning: Instruction at/.test(message)) fault("unknown opcode");
  };
  mcu.logger = { debug() {}, info() {}, warn, error: (_, message) => fault(message) };
  mcu.onBreak = () => fault("undefined instruction or breakpoint");

  const check = (address: number, bytes: number) => {
    if ((address & (bytes - 1)) !== 0) fault(`unaligned access at ${address.toString(16)}`);
    if (address < RAM_START && address >= RAM_START - LARGEST_FRAME) fault("stack overflow");
  };
  for (const [bits, bytes] of [[8, 1] as const, [16, 2] as const, [32, 4] as const]) {
    const [read, write] = [core[`readUint${bits}`], core[`writeUint${bits}`]];
    core[`readUint${bits}`] = (address) => {
      check(address, bytes);
      return read.call(core, address);
    };
    core[`writeUint${bits}`] = (address, value) => {
      check(address, bytes);
      // The chip would ignore it, where rp2040js changes its boot ROM or its flash.
      if (address < FLASH_END) fault(`write to read-only memory at ${address.toString(16)}`);
      write.call(core, address, value);
    };
  }
}

/** The boot ROM runs nothing from flash unless its first 256 bytes end in their CRC-32/MPEG-2. */
export function checkBoot2(image: Uint8Array): void {
  let crc = -1;
  for (const byte of image.subarray(0, BOOT2_BYTES)) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c1_1db7 : 0);
  }
  if (crc !== Buffer.from(image).readInt32LE(BOOT2_BYTES)) {
    throw new Fault("the chip would have stayed in its boot loader: boot2's checksum is wrong");
  }
}
