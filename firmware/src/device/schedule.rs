//! Commands that were sent ahead of their time.

use heapless::Vec;
use tconscope_protocol::{Command, Instant, Origin, SCHEDULE_QUEUE};

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// Slots never move, since a command is large and the control path must be brief.
    slots: Vec<Option<(Origin, Command)>, SCHEDULE_QUEUE>,
    /// Times and slots, the next one last.
    order: Vec<(Instant, u8), SCHEDULE_QUEUE>,
}

impl Schedule {
    pub const fn new() -> Self {
        Self { slots: Vec::new(), order: Vec::new() }
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        self.order.last().map_or(Instant::NEVER, |&(at, _)| at)
    }

    /// Returns whether there was room. Commands for the same time keep their order.
    pub fn insert(&mut self, at: Instant, origin: Origin, command: &Command) -> bool {
        // Slots come into being as they are needed, and one more does no harm.
        let _ = self.slots.push(None);
        let Some((index, slot)) = (0..).zip(&mut self.slots).find(|(_, slot)| slot.is_none())
        else {
            return false;
        };
        *slot = Some((origin, command.clone()));
        let place = self.order.partition_point(|&(other, _)| other > at);
        self.order.insert(place, (at, index)).is_ok()
    }

    pub fn pop(&mut self) -> Option<(Origin, Command)> {
        let (_, index) = self.order.pop()?;
        self.slots.get_mut(usize::from(index))?.take()
    }

    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }
}
