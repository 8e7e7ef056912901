//! One run on a board: it starts it, keeps it fed, puts it right after a reset, and ends it.

mod end_rule;
mod send_ahead;
#[cfg(test)]
mod tests;

use tconscope_protocol::{
    Command, Event, Gap, Identity, Instant, Micros, Order, Origin, Record, Setup, Vc,
};

pub use end_rule::EndRule;
use send_ahead::SendAhead;
pub use send_ahead::TimedCommand;

use super::restore::ControllerState;
use super::{FrameSource, RunSpec};

use crate::base::error::Error;
use crate::link::{Connection, LinkState, Restart, Transport};

/// A log that is chosen during a run starts this long after the last event, which may be a whole
/// heartbeat old, so that its first frames are there in time.
const LEAD: Micros = Micros::from_millis(350);

pub struct Session {
    connection: Connection,
    identity: Identity,
    feed: SendAhead,
    ending: EndRule,
    standing: ControllerState,
    /// The last event's time, once there has been one.
    now: Option<Instant>,
    /// The time of the last reset's gap. Nothing that follows it may be dated earlier.
    reset_at: Instant,
    over: bool,
}

impl Session {
    pub fn start(transport: Box<dyn Transport>, plan: RunSpec) -> Result<Self, Error> {
        let (connection, Restart { identity, run, .. }) = Connection::open(transport)?;
        let standing = ControllerState::new(plan.setup());
        let feed = SendAhead::new(plan.cues, plan.frames);
        let (ending, now, over) = (plan.ending, None, false);
        let reset_at = Instant::ZERO;
        let mut session =
            Self { connection, identity, feed, ending, standing, now, reset_at, over };
        session.begin(session.standing.setup(run))?;
        Ok(session)
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn port_name(&self) -> &str {
        self.connection.name()
    }

    pub fn link_state(&self) -> LinkState {
        self.connection.state()
    }

    pub fn never_give_up(&mut self) {
        self.connection.never_give_up();
    }

    pub fn is_over(&self) -> bool {
        self.over
    }

    /// Every event before this time has been passed on.
    pub fn reached(&self) -> Instant {
        if self.over { self.ending.deadline(&self.feed) } else { self.now.unwrap_or_default() }
    }

    /// Whether the source is a log, and all its frames have been played.
    pub fn has_run_dry(&self) -> bool {
        self.feed.last_frame().is_some_and(|last| self.now >= Some(last))
    }

    /// Has a command carried out as soon as it gets there.
    pub fn command(&mut self, origin: Origin, command: Command) {
        self.connection.order(Order::Command { at: None, origin, command });
    }

    pub fn play(&mut self, origin: Origin, supply: &FrameSource) -> Result<(), Error> {
        self.feed.replace_stream(supply.frames(self.now.unwrap_or_default() + LEAD)?);
        self.connection.order(Order::ClearFrames);
        self.command(origin, Command::Source(supply.source()));
        Ok(())
    }

    /// Exchanges bytes with the board once, which takes a few milliseconds at most.
    pub fn step(&mut self, mut sink: impl FnMut(&Record)) -> Result<(), Error> {
        self.send_ahead()?;
        let Self { connection, feed, ending, standing, now, reset_at, over, .. } = self;
        let restart = connection.exchange(Some(feed.horizon()), |record| {
            let end = ending.deadline(feed);
            record.at = record.at.max(*reset_at);
            if *over || record.at >= end {
                // What was lost may have come before the end.
                if !std::mem::replace(over, true) && matches!(record.event, Event::Gap(_)) {
                    record.at = end - Micros(1);
                    sink(record);
                }
                return;
            }
            *now = Some(record.at);
            ending.see(record, feed);
            standing.see(&record.event);
            sink(record);
        })?;
        restart.filter(|_| !self.over).map_or(Ok(()), |restart| self.resume(restart, sink))
    }

    /// Runs to the end.
    pub fn finish(&mut self, mut sink: impl FnMut(&Record)) -> Result<(), Error> {
        while !self.over {
            self.step(&mut sink)?;
        }
        Ok(())
    }

    fn begin(&mut self, setup: Setup) -> Result<(), Error> {
        let at = setup.at;
        self.connection.order(Order::Prepare(setup));
        for (origin, command) in self.standing.commands().to_vec() {
            self.command(origin, command);
        }
        self.feed.send_ahead(at, |order| self.connection.order(order))?;
        self.connection.order(Order::Start);
        Ok(())
    }

    fn send_ahead(&mut self) -> Result<(), Error> {
        let Some(now) = self.now else { return Ok(()) };
        self.feed.retire(now);
        Ok(self.feed.send_ahead(now, |order| self.connection.order(order))?)
    }

    /// Device time goes on by as long as the board was away, and the frames of that time are missed.
    fn resume(&mut self, restart: Restart, mut sink: impl FnMut(&Record)) -> Result<(), Error> {
        let mut setup = self.standing.setup(restart.run);
        self.identity = restart.identity;
        if let Some(now) = self.now {
            self.feed.retire(now);
            setup.at = now + restart.silence + Micros(1);
            setup.first_frame = setup.first_frame.saturating_add(self.feed.skip_to(setup.at)?);
            setup.vc = Vc(0);
            let at = setup.at.min(self.ending.deadline(&self.feed)) - Micros(1);
            self.reset_at = at.max(now).max(self.reset_at);
            sink(&Record { at: self.reset_at, event: Event::Gap(Gap::Reset(self.identity.reset)) });
        }
        self.feed.forget_sent();
        self.begin(setup)
    }
}
