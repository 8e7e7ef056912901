//! SEG, which pulses at the first row of each active-charging segment. PIO and DMA make it between
//! them, and the processor has work only when the length of the scans changes.
//!
//! ```text
//! SCAN rises → PIO asks → REQUEST → RESTART reads `CURRENT` → FEED sends that table → PIO pulses
//! ```
//!
//! There are two tables, so that the next scan's can be written while this one's is being sent.

use core::sync::atomic::{AtomicU32, Ordering};

use cortex_m::interrupt;
use embassy_rp::Peri;
use embassy_rp::pac::dma::vals::TreqSel;
use embassy_rp::pac::io::vals::Gpio0ctrlFuncsel;
use embassy_rp::pac::{DMA, IO_BANK0, PIO0};
use embassy_rp::peripherals::PIN_28;
use embassy_rp::pio::program::pio_asm;
use tconscope_protocol::MAX_SEGMENTS;

use crate::dma::{self, SEG_FEED as FEED, SEG_REQUEST as REQUEST, SEG_RESTART as RESTART};
use crate::outputs;

const GPIO: u8 = 28;
const CYCLE_NS: u32 = 1_000_000_000 / crate::CLOCK_HZ;
/// The cycles of the program from one pulse to the next, besides the wait that the table gives.
const CYCLES_BETWEEN: u32 = 102;

/// The cycles to wait before each pulse, and then a zero.
type Table = [AtomicU32; MAX_SEGMENTS];
static TABLES: [Table; 2] = [const { [const { AtomicU32::new(0) }; MAX_SEGMENTS] }; 2];
/// The address of the next scan's table.
static CURRENT: AtomicU32 = AtomicU32::new(0);
static DISCARDED: AtomicU32 = AtomicU32::new(0);

/// Takes PIO0 too, which nothing else here uses.
#[cold]
pub fn start(pin: Peri<'static, PIN_28>) {
    outputs::set_up_pad(pin.into());
    select(&TABLES[0], 1);
    start_dma();
    start_pio();
    connect(true);
}

fn start_dma() {
    let [request, restart, feed] = [REQUEST, RESTART, FEED].map(|number| DMA.ch(number.into()));
    let mut feeding = dma::control(TreqSel::PIO0_TX0, FEED);
    feeding.set_incr_read(true);
    feed.write_addr().write_value(PIO0.txf(0).as_ptr() as u32);
    feed.al1_ctrl().write_value(feeding.0);

    restart.read_addr().write_value(CURRENT.as_ptr() as u32);
    restart.write_addr().write_value(feed.al3_read_addr_trig().as_ptr() as u32);
    restart.trans_count().write_value(1);
    restart.al1_ctrl().write_value(dma::control(TreqSel::PERMANENT, REQUEST).0);

    request.read_addr().write_value(PIO0.rxf(0).as_ptr() as u32);
    request.write_addr().write_value(DISCARDED.as_ptr() as u32);
    request.trans_count().write_value(1);
    request.ctrl_trig().write_value(dma::control(TreqSel::PIO0_RX0, RESTART));
}

fn start_pio() {
    let assembled = pio_asm!(
        "    set pindirs, 1",
        "idle:",
        "    wait 0 gpio 0",
        "    wait 1 gpio 0",
        "    push noblock",
        "segment:",
        "    pull block",
        "    mov x, osr",
        "    jmp !x idle",
        "count:",
        "    jmp x-- count",
        "    set pins, 1 [31]",
        "    nop [31]",
        "    nop [31]",
        "    set pins, 0",
        "    jmp segment",
    );
    for (address, &instruction) in assembled.program.code.iter().enumerate() {
        PIO0.instr_mem(address).write(|slot| slot.set_instr_mem(instruction));
    }
    PIO0.sm(0).pinctrl().write(|pins| {
        pins.set_set_base(GPIO);
        pins.set_set_count(1);
    });
    PIO0.ctrl().write(|control| control.set_sm_enable(1));
}

/// Gives the pin to PIO, or leaves it at high impedance.
pub fn connect(is_driven: bool) {
    let function = if is_driven { Gpio0ctrlFuncsel::PIO0_0 } else { Gpio0ctrlFuncsel::NULL };
    IO_BANK0.gpio(GPIO.into()).ctrl().write(|control| control.set_funcsel(function as u8));
}

/// From the next scan on, SEG pulses at these times after SCAN, in nanoseconds.
#[cold]
pub fn load(starts: impl Iterator<Item = u32>) {
    let [first, second] = &TABLES;
    // A scan that starts during the writing must find a whole table, so it gets the one being sent.
    let lengths = [length(first), length(second)];
    let spare = interrupt::free(|_| {
        let sent = DMA.ch(FEED.into()).read_addr().read().wrapping_sub(first.as_ptr() as u32);
        let (busy, words, spare) = match sent as usize <= size_of::<Table>() {
            true => (first, lengths[0], second),
            false => (second, lengths[1], first),
        };
        select(busy, words);
        spare
    });
    let (mut elapsed, mut words) = (0, spare.iter());
    for (start, word) in starts.take(MAX_SEGMENTS - 1).zip(&mut words) {
        let wait = (start / CYCLE_NS).saturating_sub(elapsed).max(1);
        word.store(wait, Ordering::Relaxed);
        elapsed += wait + CYCLES_BETWEEN;
    }
    words.next().inspect(|end| end.store(0, Ordering::Relaxed));
    let words = length(spare);
    interrupt::free(|_| select(spare, words));
}

/// With the closing zero.
fn length(table: &Table) -> u32 {
    1 + table.iter().take_while(|word| word.load(Ordering::Relaxed) != 0).count() as u32
}

/// Only the processor raises SCAN, so with interrupts masked no scan can start between the two writes.
fn select(table: &Table, words: u32) {
    CURRENT.store(table.as_ptr() as u32, Ordering::Release);
    // This sets the count for the channel's next start, and leaves a transfer under way alone.
    DMA.ch(FEED.into()).trans_count().write_value(words);
}
