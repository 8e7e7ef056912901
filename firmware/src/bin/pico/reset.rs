//! The ways in which the board restarts, and how it knows afterwards which it was.

use core::panic::PanicInfo;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cortex_m_rt::{ExceptionFrame, exception};
use embassy_rp::peripherals::WATCHDOG;
use embassy_rp::watchdog::{ResetReason, Watchdog};
use embassy_rp::{Peri, pac, rom_data};
use embassy_time::Duration;
use tconscope_protocol::ResetCause;

const TIMEOUT: Duration = Duration::from_millis(500);

static CONTROL_RAN: AtomicBool = AtomicBool::new(false);

/// A note for the next start, in a register that only a power cut or the RUN pin clears. The
/// watchdog's own record is not enough, since the boot loader also restarts the chip through it.
#[derive(Clone, Copy)]
#[repr(u32)]
enum Note {
    Running = u32::from_be_bytes(*b"RUNS"),
    Faulted = u32::from_be_bytes(*b"FALT"),
    Leaving = u32::from_be_bytes(*b"BOOT"),
}

impl Note {
    /// The boot ROM uses scratch registers 0, 1 and 4 to 7.
    fn leave(self) {
        pac::WATCHDOG.scratch2().write_value(self as u32);
    }

    fn was_left(self) -> bool {
        pac::WATCHDOG.scratch2().read() == self as u32
    }
}

/// Restarts the board if either the control path or the executor stops running.
pub struct Supervisor(Watchdog);

impl Supervisor {
    /// Starts the watchdog, and tells why the board last started.
    pub fn start(watchdog: Peri<'static, WATCHDOG>) -> (Self, ResetCause) {
        let mut watchdog = Watchdog::new(watchdog);
        let cause = match watchdog.reset_reason() {
            None => ResetCause::PowerOn,
            Some(_) if Note::Faulted.was_left() => ResetCause::Fault,
            Some(ResetReason::TimedOut) if Note::Running.was_left() => ResetCause::Watchdog,
            Some(_) => ResetCause::Requested,
        };
        Note::Running.leave();
        watchdog.start(TIMEOUT);
        (Self(watchdog), cause)
    }

    /// Call it from the executor's loop.
    pub fn check(&mut self) {
        if CONTROL_RAN.load(Relaxed) {
            CONTROL_RAN.store(false, Relaxed);
            self.0.feed(TIMEOUT);
        }
    }
}

#[inline(always)]
pub fn control_is_alive() {
    CONTROL_RAN.store(true, Relaxed);
}

pub fn enter_boot_loader() -> ! {
    // The boot ROM sets the watchdog to restart the chip, and nothing must feed it meanwhile.
    cortex_m::interrupt::disable();
    Note::Leaving.leave();
    rom_data::reset_to_usb_boot(0, 0);
    halt()
}

fn restart_after_fault() -> ! {
    cortex_m::interrupt::disable();
    Note::Faulted.leave();
    pac::WATCHDOG.ctrl().modify(|control| control.set_trigger(true));
    halt()
}

fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    restart_after_fault()
}

#[allow(unsafe_code, reason = "a fault may interrupt a critical section, and this shares no data")]
#[exception]
unsafe fn HardFault(_: &ExceptionFrame) -> ! {
    restart_after_fault()
}
