//! The light sensor. The ADC runs free and DMA writes its conversions round a ring, so no interrupt
//! has to keep time. The least urgent one sums them up whenever it runs.
//!
//! The ADC and the timer are clocked from one crystal. So the time at which the ADC started gives the
//! time of every sample, and the timer tells how often the ring has been filled.

use core::cell::Cell;
use core::sync::atomic::{AtomicU16, AtomicU32, Ordering::Relaxed};

use cortex_m::interrupt::{self, Mutex};
use embassy_rp::gpio::{Level, Output, Pull};
use embassy_rp::interrupt::InterruptExt;
use embassy_rp::pac::dma::vals::{DataSize, TreqSel};
use embassy_rp::pac::{ADC, DMA};
use embassy_rp::peripherals::{self, PIN_23, PIN_27};
use embassy_rp::{Peri, adc};
use heapless::spsc::{Consumer, Producer, Queue};
use static_cell::{ConstStaticCell, StaticCell};
use tconscope_firmware::{RunStart, SampleBlock, SampleStream, Uptime, light_sample};
use tconscope_protocol::{LIGHT_OVERSAMPLING, LIGHT_PERIOD, Micros, StreamId};

use crate::shared::Shared;
use crate::{clock, dma, interrupts};

/// GPIO 27's.
const ADC_INPUT: u8 = 1;
const ADC_CYCLES_PER_US: u32 = 48;
const CYCLES_PER_CONVERSION: u32 = ADC_CYCLES_PER_US * LIGHT_PERIOD.0 / LIGHT_OVERSAMPLING;
const PERIOD_US: u64 = LIGHT_PERIOD.0 as u64;
const PER_SAMPLE: usize = LIGHT_OVERSAMPLING as usize;

/// 51 ms of conversions.
const RING_LENGTH: usize = 8192;
/// Samples that have waited longer than this may be overwritten while they are read.
const MOST_BEHIND: u64 = (RING_LENGTH / PER_SAMPLE * 3 / 4) as u64;
/// 0.4 s of samples.
const QUEUED_BLOCKS: usize = 64;

/// DMA wraps an address by its low bits.
#[repr(align(16384))]
struct Ring([AtomicU16; RING_LENGTH]);

static RING: Ring = Ring([const { AtomicU16::new(0) }; RING_LENGTH]);
static LAP: AtomicU32 = AtomicU32::new(RING_LENGTH as u32);
static SAMPLER: Shared<Sampler> = Shared::new();
static REQUEST: Mutex<Cell<Option<Request>>> = Mutex::new(Cell::new(None));

#[derive(Clone, Copy)]
pub enum Request {
    Start(RunStart),
    Stop,
}

pub struct LightPins {
    pub adc: Peri<'static, peripherals::ADC>,
    pub sensor: Peri<'static, PIN_27>,
    /// High, it keeps the Pico's regulator out of its rippling power-save mode.
    pub steady_supply: Peri<'static, PIN_23>,
}

/// Readies the ADC, and returns the queue in which samples will arrive.
#[cold]
pub fn start(pins: LightPins) -> Consumer<'static, SampleBlock> {
    static BLOCKS: ConstStaticCell<Queue<SampleBlock, QUEUED_BLOCKS>> =
        ConstStaticCell::new(Queue::new());
    static STATE: StaticCell<Sampler> = StaticCell::new();

    // Dropping either would switch it off again.
    core::mem::forget(adc::Adc::new_blocking(pins.adc, adc::Config::default()));
    core::mem::forget(adc::Channel::new_pin(pins.sensor, Pull::None));
    ADC.div().write(|divider| divider.set_int((CYCLES_PER_CONVERSION - 1) as u16));
    ADC.fcs().write(|fifo| {
        fifo.set_en(true);
        fifo.set_dreq_en(true);
        fifo.set_thresh(1);
    });
    start_dma();

    let (queue, blocks) = BLOCKS.take().split();
    let steady_supply = Output::new(pins.steady_supply, Level::Low);
    SAMPLER.put(STATE.init(Sampler { queue, steady_supply, run: None }));
    blocks
}

/// One channel fills the ring once, and another then starts it again.
fn start_dma() {
    let [fill, refill] = [dma::LIGHT_FILL, dma::LIGHT_REFILL].map(|it| DMA.ch(it.into()));
    refill.read_addr().write_value(LAP.as_ptr() as u32);
    refill.write_addr().write_value(fill.al1_trans_count_trig().as_ptr() as u32);
    refill.trans_count().write_value(1);
    refill.al1_ctrl().write_value(dma::control(TreqSel::PERMANENT, dma::LIGHT_REFILL).0);

    let mut filling = dma::control(TreqSel::ADC, dma::LIGHT_REFILL);
    filling.set_data_size(DataSize::SIZE_HALFWORD);
    filling.set_incr_write(true);
    filling.set_ring_sel(true);
    filling.set_ring_size(size_of::<Ring>().ilog2() as u8);
    fill.read_addr().write_value(ADC.fifo().as_ptr() as u32);
    fill.write_addr().write_value(RING.0.as_ptr() as u32);
    fill.trans_count().write_value(RING_LENGTH as u32);
    fill.ctrl_trig().write_value(filling);
}

/// For the control path, which must not wait for the ADC.
pub fn request(request: Request) {
    interrupt::free(|masked| REQUEST.borrow(masked).set(Some(request)));
    interrupts::LINK.pend();
}

/// Call it at least every 30 ms.
pub fn gather() {
    SAMPLER.with(|sampler| {
        if let Some(request) = interrupt::free(|masked| REQUEST.borrow(masked).take()) {
            sampler.obey(request);
        }
        if let Some(run) = &mut sampler.run {
            run.gather(&mut sampler.queue);
        }
    });
}

struct Sampler {
    queue: Producer<'static, SampleBlock>,
    steady_supply: Output<'static>,
    run: Option<Run>,
}

impl Sampler {
    #[cold]
    #[inline(never)]
    fn obey(&mut self, request: Request) {
        ADC.cs().modify(|adc| adc.set_start_many(false));
        // The last conversion must be in the ring before its place there is noted.
        cortex_m::asm::delay(10 * crate::CLOCK_HZ / 1_000_000);
        self.steady_supply.set_level(matches!(request, Request::Start(_)).into());
        self.run = match request {
            Request::Start(start) => Some(Run::start(start)),
            Request::Stop => None,
        };
    }
}

struct Run {
    stream: SampleStream,
    /// Where the next sample's conversions begin, in the ring and in time.
    place: usize,
    next: Uptime,
}

impl Run {
    fn start(run: RunStart) -> Self {
        let place = DMA.ch(dma::LIGHT_FILL.into()).write_addr().read() as usize / size_of::<u16>();
        let began = start_adc();
        // The run may begin a little later than the ADC.
        let early = run.uptime.0.saturating_sub(began.0).div_ceil(PERIOD_US);
        let next = Uptime(began.0 + early * PERIOD_US);
        let first = run.at + Micros((next.0 - run.uptime.0) as u32) + LIGHT_PERIOD / 2;
        let stream = SampleStream::new(run.run, StreamId::LIGHT, first, LIGHT_PERIOD);
        Self { stream, place: place.wrapping_add(early as usize * PER_SAMPLE), next }
    }

    fn gather(&mut self, queue: &mut Producer<'static, SampleBlock>) {
        // The latest is left for next time, since DMA may not have written all of it.
        while let ready @ 2.. = clock::now().0.saturating_sub(self.next.0) / PERIOD_US {
            if ready > MOST_BEHIND {
                self.stream.skip(ready - 1, queue);
                self.pass(ready - 1);
                continue;
            }
            // A few at a time, so that a hold-up by the control path is noticed.
            for _ in 0..(ready - 1).min(32) {
                let code = |step| RING.0[self.place.wrapping_add(step) % RING_LENGTH].load(Relaxed);
                self.stream.push(light_sample((0..PER_SAMPLE).map(code)), queue);
                self.pass(1);
            }
        }
    }

    #[inline(always)]
    fn pass(&mut self, samples: u64) {
        self.place = self.place.wrapping_add((samples as usize).wrapping_mul(PER_SAMPLE));
        self.next.0 += samples * PERIOD_US;
    }
}

/// Returns when. It masks interrupts, so the linker puts it in RAM.
#[inline(never)]
fn start_adc() -> Uptime {
    interrupt::free(|_| {
        ADC.cs().write(|adc| {
            adc.set_en(true);
            adc.set_ainsel(ADC_INPUT);
            adc.set_start_many(true);
        });
        clock::now()
    })
}
