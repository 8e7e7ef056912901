/** Steps PIO0's first state machine by the chip's clock. rp2040js runs it free, with no delays. */

import type { RP2040 } from "rp2040js";

/** `jmp x--`, without its address. */
const JUMP_ON_X = 0x0040;
/** The input synchroniser takes this many cycles. */
const SYNCHRONISER = 2;

export function clockPio(mcu: RP2040, watchedPin: number): void {
  const [pio] = mcu.pio;
  const machine = pio?.machines[0];
  if (!pio || !machine) throw new Error("the chip has no PIO");
  const after = (cycles: number) => alarm.schedule((cycles * 1e9) / mcu.clkSys);
  let isStepping = false;

  const alarm = mcu.clock.createAlarm(() => {
    const before = machine.cycles;
    // A loop that only counts down is passed in one go.
    if (pio.instructions[machine.pc] === (JUMP_ON_X | machine.pc) && machine.x !== 0) {
      after(machine.x >>> 0);
      machine.x = 0;
      return;
    }
    isStepping = true;
    machine.step();
    isStepping = false;
    pio.checkChangedPins();
    if (!machine.waiting) after(machine.cycles - before);
  });

  pio.run = () => after(1);
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    const wasWaiting = machine.waiting;
    checkWait();
    if (wasWaiting && !machine.waiting && !isStepping) after(1 + SYNCHRONISER);
  };

  // On the chip a pad's input follows its own output.
  const pin = mcu.gpio[watchedPin];
  pin?.addListener(() => pin.setInputValue(pin.outputEnable && pin.outputValue));
}
