//! Who has which DMA channel. None of them raises an interrupt.

use embassy_rp::pac::dma::regs::CtrlTrig;
use embassy_rp::pac::dma::vals::{DataSize, TreqSel};

pub const SEG_REQUEST: u8 = 0;
pub const SEG_RESTART: u8 = 1;
pub const SEG_FEED: u8 = 2;
pub const LIGHT_FILL: u8 = 3;
pub const LIGHT_REFILL: u8 = 4;

/// For words, at this pace, with `next` started at the end. A channel that names itself starts none.
pub fn control(pace: TreqSel, next: u8) -> CtrlTrig {
    let mut control = CtrlTrig(0);
    control.set_en(true);
    control.set_data_size(DataSize::SIZE_WORD);
    control.set_irq_quiet(true);
    control.set_treq_sel(pace);
    control.set_chain_to(next);
    control
}
