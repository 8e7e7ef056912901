//! The device's end of the link: bytes in, orders out; telemetry in, bytes out.

use tconscope_protocol::frame::{self, Decoder, MAX_BATCH, MAX_REPORT, MAX_REQUEST};
use tconscope_protocol::{BatchWriter, Identity, Order, Report, Request, RunId, VERSION, Welcome};

use crate::Telemetry;

/// The port's end of the queue that [`Board::send`](crate::Board::send) fills. Events are large, so
/// they are read where they lie.
pub trait Outbox {
    /// The event that has waited longest.
    fn oldest(&self) -> Option<&Telemetry>;
    /// Forgets that event.
    fn discard_oldest(&mut self);
}

impl Outbox for heapless::spsc::Consumer<'_, Telemetry> {
    #[inline]
    fn oldest(&self) -> Option<&Telemetry> {
        self.peek()
    }

    #[inline]
    fn discard_oldest(&mut self) {
        self.dequeue();
    }
}

/// The link side of the firmware. It is silent until a host greets it, and passes each order on
/// exactly once. Run it at a lower priority than the [`Device`](crate::Device).
#[derive(Debug)]
pub struct Port {
    identity: Identity,
    decoder: Decoder<MAX_REQUEST>,
    greeted: bool,
    run: RunId,
    expecting: u32,
    /// The version and nonce of a greeting that is still to be answered.
    unanswered: Option<(u16, u32)>,
    receipt_owed: bool,
    batch: [u8; MAX_BATCH],
}

impl Port {
    /// A port that no host has greeted.
    pub fn new(identity: Identity) -> Self {
        Self {
            identity,
            decoder: Decoder::default(),
            greeted: false,
            run: RunId::default(),
            expecting: 0,
            unanswered: None,
            receipt_owed: false,
            batch: [0; MAX_BATCH],
        }
    }

    /// Falls silent until the next greeting. Call it when the host closes the port.
    pub fn hang_up(&mut self) {
        (self.greeted, self.unanswered, self.receipt_owed) = (false, None, false);
    }

    /// Takes bytes off the front of `input` up to the next new order, which must then be given to
    /// the device. Returns `None` once `input` is used up.
    pub fn receive(&mut self, input: &mut &[u8]) -> Option<Order> {
        loop {
            // An order is large, and each move of it takes that much of a board's stack.
            let message = self.decoder.next_message(input);
            if let Ok(request) = message.as_ref()?
                && self.admit(request)
                && let Some(Ok(Request::Order { order, .. })) = message
            {
                return Some(order);
            }
        }
    }

    /// Takes note of a request, and returns whether it is an order to pass on.
    fn admit(&mut self, request: &Request) -> bool {
        match *request {
            Request::Hello { version, nonce } => {
                self.greeted = version == VERSION;
                self.unanswered = Some((version, nonce));
            }
            Request::Goodbye => self.hang_up(),
            Request::Order { id, ref order } if self.greeted => {
                self.receipt_owed = true;
                if id == self.expecting {
                    self.expecting = id.wrapping_add(1);
                    if let Order::Prepare(setup) = order {
                        self.run = setup.run;
                    }
                    return true;
                }
            }
            Request::Order { .. } => {}
        }
        false
    }

    /// The next frame to send, if there is one. While no host is listening, the outbox is emptied.
    pub fn transmit<'a>(
        &mut self,
        outbox: &mut impl Outbox,
        wire: &'a mut [u8; MAX_REPORT],
    ) -> Option<&'a [u8]> {
        let report = if let Some((version, nonce)) = self.unanswered.take() {
            self.answer(version, nonce)
        } else if !self.greeted {
            while outbox.oldest().is_some() {
                outbox.discard_oldest();
            }
            return None;
        } else if core::mem::take(&mut self.receipt_owed) {
            Report::Expecting(self.expecting)
        } else {
            let (run, first, length) = self.fill_batch(outbox)?;
            Report::Events { run, first, batch: self.batch.get(..length)? }
        };
        frame::encode(&report, wire).ok()
    }

    fn answer(&self, version: u16, nonce: u32) -> Report<'static> {
        if version != VERSION {
            return Report::WrongVersion { version: VERSION, nonce };
        }
        let (run, expecting, identity) = (self.run, self.expecting, self.identity.clone());
        Report::Welcome(Welcome { version, nonce, run, expecting, identity })
    }

    /// Packs consecutive events, and returns their run, the first one's number and their size.
    #[inline]
    fn fill_batch(&mut self, outbox: &mut impl Outbox) -> Option<(RunId, u64, usize)> {
        let (run, first) = outbox.oldest().map(|telemetry| (telemetry.run, telemetry.sequence))?;
        let (mut writer, mut length, mut sequence) = (BatchWriter::default(), 0, first);
        while let Some(telemetry) = outbox.oldest()
            && (telemetry.run, telemetry.sequence) == (run, sequence)
            && let Ok(size) = writer.write(&telemetry.record, self.batch.get_mut(length..)?)
        {
            (length, sequence) = (length + size, sequence + 1);
            outbox.discard_oldest();
        }
        Some((run, first, length))
    }
}
