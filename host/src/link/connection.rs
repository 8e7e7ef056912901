//! A client on a transport: it counts what is lost, and finds its way back to a silent board.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use tconscope_protocol::{
    BatchReader, Event, Gap, Identity, Instant, Micros, Order, Record, RunId, VERSION,
};

use super::Transport;
use super::client::{Client, Incoming, RunMatch};
use crate::base::error::LinkError;

/// A running board sends a heartbeat four times a second.
const SILENCE: Duration = Duration::from_secs(1);
const FIRST_PATIENCE: Duration = Duration::from_secs(5);
const PATIENCE: Duration = Duration::from_secs(10);

/// The board has no run of ours, and waits for an [`Order::Prepare`].
#[derive(Debug, Clone)]
pub struct Restart {
    pub identity: Identity,
    pub run: RunId,
    /// The time since its last event.
    pub silence: Micros,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LinkState {
    pub up: bool,
    pub bytes: u64,
    pub damaged_frames: u64,
}

pub struct Connection {
    transport: Box<dyn Transport>,
    client: Client,
    bytes: Vec<u8>,
    received: u64,
    /// Whether the transport has failed and is to be reopened.
    broken: bool,
    next_sequence: u64,
    /// The last event's device time, and the clock when it came.
    latest: (Instant, Duration),
    patience: Option<Duration>,
}

impl Connection {
    /// Greets the board, and waits for its answer.
    pub fn open(transport: Box<dyn Transport>) -> Result<(Self, Restart), LinkError> {
        let mut connection = Self {
            transport,
            client: Client::default(),
            bytes: Vec::new(),
            received: 0,
            broken: false,
            next_sequence: 0,
            latest: Default::default(),
            patience: Some(FIRST_PATIENCE),
        };
        connection.greet();
        loop {
            if let Some(restart) = connection.exchange(None, |_| {})? {
                connection.patience = Some(PATIENCE);
                return Ok((connection, restart));
            }
        }
    }

    /// From now on a silent board is waited for without end.
    pub fn never_give_up(&mut self) {
        self.patience = None;
    }

    pub fn name(&self) -> &str {
        self.transport.name()
    }

    pub fn state(&self) -> LinkState {
        let (up, damaged_frames) = (self.client.is_greeted(), self.client.damaged_frames());
        LinkState { up, bytes: self.received, damaged_frames }
    }

    pub fn order(&mut self, order: Order) {
        self.client.order(order);
    }

    /// Whether the board has taken every order.
    pub fn is_settled(&self) -> bool {
        self.client.is_settled()
    }

    /// Sends what is due and passes on what has come, with a [`Gap`] wherever something is missing.
    /// Every cue up to `horizon` must have been ordered.
    pub fn exchange(
        &mut self,
        horizon: Option<Instant>,
        mut sink: impl FnMut(&mut Record),
    ) -> Result<Option<Restart>, LinkError> {
        self.carry_bytes(horizon);
        let now = self.transport.clock();
        let (mut input, mut restart) = (&self.bytes[..], None);
        while !input.is_empty() {
            match self.client.handle_frame(now, &mut input) {
                Some(Incoming::Events { first, batch }) if first >= self.next_sequence => {
                    let mut lost = first - self.next_sequence;
                    self.next_sequence = first;
                    // Records are large, so each stays where it was decoded.
                    let mut records = BatchReader::new(batch);
                    while let Some(Ok(record)) = &mut records.next() {
                        record.at = record.at.max(self.latest.0);
                        if lost > 0 {
                            let gap = Gap::Lost(std::mem::take(&mut lost));
                            sink(&mut Record { at: record.at, event: Event::Gap(gap) });
                        }
                        self.next_sequence = self.next_sequence.saturating_add(1);
                        self.latest = (record.at, now);
                        sink(record);
                    }
                    self.next_sequence -= lost;
                }
                Some(Incoming::Welcome(_, RunMatch::SameRun)) => {
                    sink(&mut Record { at: self.latest.0, event: Event::Gap(Gap::Reconnected) });
                }
                Some(Incoming::Welcome(identity, RunMatch::Stranger(run))) => {
                    let silence = now.saturating_sub(self.latest.1).as_micros();
                    let silence = Micros(silence.try_into().unwrap_or(u32::MAX));
                    (self.next_sequence, restart) = (0, Some(Restart { identity, run, silence }));
                }
                Some(Incoming::WrongVersion(theirs)) => return Err(self.wrong_version(theirs)),
                Some(Incoming::Events { .. }) | None => {}
            }
        }
        self.mind_the_silence(now)?;
        Ok(restart)
    }

    fn carry_bytes(&mut self, horizon: Option<Instant>) {
        self.bytes.clear();
        if self.broken && self.transport.reopen().is_err() {
            return;
        }
        self.client.poll_transmit(self.transport.clock(), &mut self.bytes);
        let sent = if self.bytes.is_empty() { Ok(()) } else { self.transport.send(&self.bytes) };
        self.bytes.clear();
        let horizon = horizon.filter(|_| self.client.has_sent_all());
        self.broken = sent.and_then(|()| self.transport.receive(horizon, &mut self.bytes)).is_err();
        self.received += self.bytes.len() as u64;
    }

    fn mind_the_silence(&mut self, now: Duration) -> Result<(), LinkError> {
        let silence = now.saturating_sub(self.client.last_heard());
        if self.client.is_greeted() {
            if self.broken || silence > SILENCE {
                self.greet();
            }
            return Ok(());
        }
        // Counted from the greeting, so that a host that was suspended still gives the board a chance.
        let waited = self.client.greeting_for(now);
        let Some(patience) = self.patience.filter(|&patience| waited > patience) else {
            return Ok(());
        };
        let cause = match patience {
            FIRST_PATIENCE => "nothing answers the greeting".into(),
            _ => format!("the board has been silent for {} s", patience.as_secs()),
        };
        let cure = "check the cable, and that the board runs the tconscope firmware";
        Err(LinkError::new(self.name(), cause, cure))
    }

    fn greet(&mut self) {
        let nonce = RandomState::new().hash_one(self.received) as u32;
        self.client.greet(self.transport.clock(), nonce);
    }

    fn wrong_version(&self, theirs: u16) -> LinkError {
        let cause = format!("the board speaks protocol {theirs}, and this program {VERSION}");
        LinkError::new(self.name(), cause, "flash the firmware that came with this program")
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if self.client.is_greeted() {
            // A board that misses this falls silent anyway when its port is closed.
            let _ = self.transport.send(&Client::goodbye());
        }
    }
}
