/**
 * A full-speed USB host. rp2040js completes every transfer at once, so this takes over the
 * controller's buffers: a packet takes its time on the bus, and waits until the host asks for it.
 */

import assert from "node:assert/strict";
import type { RP2040 } from "rp2040js";

/** Something that happens in emulated time. It yields the microseconds until its next step. */
export type Process<Result = void> = Generator<number, Result, void>;

const PACKET = 64;
/** A full packet with its token and handshake at 12 Mbit/s. */
const PACKET_US = 52;
/** How long a host controller leaves an endpoint that had nothing for it. */
const RETRY_US = 125;
const [AVAILABLE, DATA1, FULL, LENGTH] = [1 << 10, 1 << 13, 1 << 15, 0x3ff];
const [SET_ADDRESS, GET_DESCRIPTOR, SET_CONFIGURATION, SET_CONTROL_LINE_STATE] = [5, 6, 9, 0x22];
const [DEVICE, CONFIGURATION, STRING, ENDPOINT] = [1, 2, 3, 5];
const BULK = 2;

export interface UsbIdentity {
  vendor: number;
  product: number;
  name: string;
  serial: string;
}

/** One direction of one endpoint. */
class Pipe {
  data1 = false;
  private readonly control: number;

  constructor(
    private readonly mcu: RP2040,
    private readonly endpoint: number,
    private readonly out: boolean,
  ) {
    this.control = 0x80 + 8 * endpoint + (out ? 4 : 0);
  }

  get isReady(): boolean {
    return (this.word(this.control) & AVAILABLE) !== 0;
  }

  *read(): Process<Uint8Array> {
    const state = yield* this.transaction();
    const packet = this.buffer().slice(0, state & LENGTH);
    this.complete(state & ~FULL);
    return packet;
  }

  *write(packet: Uint8Array): Process {
    const state = yield* this.transaction();
    this.buffer().set(packet);
    this.complete((state & ~LENGTH) | FULL | packet.length);
  }

  private *transaction(): Process<number> {
    while (!this.isReady) yield RETRY_US;
    yield PACKET_US;
    const state = this.word(this.control);
    assert.equal((state & DATA1) !== 0, this.data1, `endpoint ${this.endpoint}'s data toggle`);
    this.data1 = !this.data1;
    return state;
  }

  private complete(state: number): void {
    this.mcu.usbDPRAMView.setUint32(this.control, state & ~AVAILABLE, true);
    type Controller = { indicateBufferReady(endpoint: number, out: boolean): void };
    (this.mcu.usbCtrl as unknown as Controller).indicateBufferReady(this.endpoint, this.out);
  }

  private buffer(): Uint8Array {
    const start = this.endpoint === 0 ? 0x100 : this.word(this.control - 0x80) & 0xffc0;
    return this.mcu.usbDPRAM.subarray(start, start + PACKET);
  }

  private word(offset: number): number {
    return this.mcu.usbDPRAMView.getUint32(offset, true);
  }
}

export class UsbHost {
  /** Set once the device is configured. */
  identity: UsbIdentity | undefined;
  /** Bytes that are still to go to the device, and ones that have come from it. */
  readonly outgoing: number[] = [];
  readonly incoming: number[] = [];
  dtr = false;
  reading = true;
  zeroLengthPackets = 0;
  /** The longest that whole packets have waited for the short one that ends their transfer. */
  longestUnfinishedUs = 0;
  private attached = false;

  constructor(private readonly mcu: RP2040) {
    mcu.usbCtrl.DPRAMUpdated = () => {};
    mcu.usbCtrl.onUSBEnabled = () => {
      this.attached = true;
    };
  }

  *run(): Process {
    while (!this.attached) yield 1000;
    this.mcu.usbCtrl.resetDevice();
    yield 20_000;
    const { identity, bulkIn, bulkOut } = yield* this.enumerate();
    this.identity = identity;
    yield* this.serve(new Pipe(this.mcu, bulkIn, false), new Pipe(this.mcu, bulkOut, true));
  }

  private *enumerate() {
    yield* this.request(0x00, SET_ADDRESS, 1);
    const device = yield* this.descriptor(DEVICE, 0);
    const [name, serial] = [yield* this.text(device[15]), yield* this.text(device[16])];
    const identity = { vendor: device.readUInt16LE(8), product: device.readUInt16LE(10) };
    const bulk: number[] = [];
    let rest = yield* this.descriptor(CONFIGURATION, 0);
    for (; rest.length > 0; rest = rest.subarray(rest.readUInt8(0))) {
      if (rest[1] === ENDPOINT && rest[3] === BULK) bulk.push(rest.readUInt8(2));
    }
    const [bulkIn, bulkOut] = [bulk.find((it) => it >= 0x80), bulk.find((it) => it < 0x80)];
    assert(bulkIn !== undefined && bulkOut !== undefined, "the device has no bulk endpoints");
    yield* this.request(0x00, SET_CONFIGURATION, 1);
    return { identity: { ...identity, name, serial }, bulkIn: bulkIn & 0xf, bulkOut };
  }

  private *serve(fromDevice: Pipe, toDevice: Pipe): Process {
    let [dtr, unfinishedUs] = [false, 0];
    const transfer: number[] = [];
    for (;;) {
      if (dtr !== this.dtr) {
        dtr = this.dtr;
        yield* this.request(0x21, SET_CONTROL_LINE_STATE, Number(dtr));
      }
      const writes = this.outgoing.length > 0 && toDevice.isReady;
      if (writes) yield* toDevice.write(Uint8Array.from(this.outgoing.splice(0, PACKET)));
      if (this.reading && fromDevice.isReady) {
        const packet = yield* fromDevice.read();
        unfinishedUs = 0;
        transfer.push(...packet);
        if (packet.length === 0) this.zeroLengthPackets += 1;
        if (packet.length < PACKET) this.incoming.push(...transfer.splice(0));
      } else if (!writes) {
        if (this.reading && transfer.length > 0) unfinishedUs += RETRY_US;
        this.longestUnfinishedUs = Math.max(this.longestUnfinishedUs, unfinishedUs);
        yield RETRY_US;
      }
    }
  }

  private *text(index = 0): Process<string> {
    return (yield* this.descriptor(STRING, index)).toString("utf16le", 2);
  }

  private descriptor(type: number, index: number): Process<Buffer> {
    return this.request(0x80, GET_DESCRIPTOR, (type << 8) | index, 255);
  }

  /** A control transfer that sends no data. */
  private *request(type: number, request: number, value: number, length = 0): Process<Buffer> {
    const [fromDevice, toDevice] = [new Pipe(this.mcu, 0, false), new Pipe(this.mcu, 0, true)];
    fromDevice.data1 = toDevice.data1 = true;
    const setup = Uint8Array.of(type, request, value, value >> 8, 0, 0, length, 0);
    this.mcu.usbCtrl.sendSetupPacket(setup);
    const packets = [yield* fromDevice.read()];
    while (packets.at(-1)?.length === PACKET) packets.push(yield* fromDevice.read());
    if (length > 0) yield* toDevice.write(new Uint8Array());
    yield 1000;
    return Buffer.concat(packets);
  }
}
