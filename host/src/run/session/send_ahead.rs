//! Sends frames and timed commands ahead of their time, never more than the device can hold.

use std::collections::VecDeque;
use std::iter::Peekable;

use tconscope_protocol::{
    Command, FRAME_QUEUE, FRAMES_PER_ORDER, Hint, Instant, Micros, Order, Origin, SCHEDULE_QUEUE,
    StreamedFrame,
};

use crate::base::error::InputError;
use crate::run::{FrameSource, Frames};

/// Far enough ahead to ride out a stalled host, and near enough for every gap to fit in [`Micros`].
const LOOK_AHEAD: Micros = Micros::from_millis(60_000);
/// A frame that is due at the very time of the last event may still be in the device's queue.
const FRAMES_UNDER_WAY: usize = FRAME_QUEUE - FRAMES_PER_ORDER;

/// A timed command.
#[derive(Clone)]
pub struct TimedCommand {
    pub at: Instant,
    pub origin: Origin,
    pub command: Command,
    /// What to play, if the command changes the source.
    pub supply: Option<FrameSource>,
}

pub(super) struct SendAhead {
    cues: Vec<TimedCommand>,
    /// The first cue that is still to come, the first not yet sent, and the next that changes the
    /// source as seen by the stream, which is read ahead of both.
    due: usize,
    sent: usize,
    switch: usize,
    stream: Option<Peekable<Frames>>,
    /// Frames that were read and are still to come. The first `frames_sent` are under way.
    frames: VecDeque<(Instant, Hint)>,
    frames_sent: usize,
    newest_frame: Option<Instant>,
    ends_with_a_stream: bool,
    exhausted: bool,
}

impl SendAhead {
    pub fn new(mut cues: Vec<TimedCommand>, stream: Option<Frames>) -> Self {
        cues.sort_by_key(|cue| cue.at);
        let mut feed = Self {
            cues,
            due: 0,
            sent: 0,
            switch: 0,
            stream: None,
            frames: VecDeque::new(),
            frames_sent: 0,
            newest_frame: None,
            ends_with_a_stream: false,
            exhausted: false,
        };
        feed.replace_stream(stream);
        feed
    }

    /// The device must be told to forget its frames too.
    pub fn replace_stream(&mut self, stream: Option<Frames>) {
        let last_switch = self.cues[self.due..].iter().rev().find_map(|cue| cue.supply.as_ref());
        self.ends_with_a_stream = last_switch
            .map_or(stream.is_some(), |supply| matches!(supply, FrameSource::Log { .. }));
        self.stream = stream.map(Iterator::peekable);
        self.find_switch(self.due);
        self.frames.clear();
        (self.frames_sent, self.newest_frame, self.exhausted) = (0, None, false);
    }

    #[inline]
    pub fn ends_with_a_stream(&self) -> bool {
        self.ends_with_a_stream
    }

    /// Known once the last source is a log that has been read to its end.
    #[inline]
    pub fn last_frame(&self) -> Option<Instant> {
        self.newest_frame.filter(|_| self.exhausted && self.ends_with_a_stream)
    }

    /// The time up to which the device has all that it needs, or at least as much as it can hold.
    pub fn horizon(&self) -> Instant {
        let before = |at: Instant| at - Micros(1);
        let frames = self.frames.get(self.frames_sent).map(|&(unsent, _)| {
            let full = self.frames_sent + FRAMES_PER_ORDER > FRAMES_UNDER_WAY;
            before(unsent).max(if full { self.frames[FRAMES_PER_ORDER].0 } else { Instant::ZERO })
        });
        let cues = self.cues.get(self.sent).map(|unsent| {
            let full = self.sent - self.due == SCHEDULE_QUEUE;
            before(unsent.at).max(if full { self.cues[self.due].at } else { Instant::ZERO })
        });
        frames.into_iter().chain(cues).min().unwrap_or(Instant::NEVER)
    }

    /// An event as late as `now` shows that all that was sent for that time has left the queues.
    pub fn retire(&mut self, now: Instant) {
        let passed = self.frames.partition_point(|&(at, _)| at <= now).min(self.frames_sent);
        self.frames.drain(..passed);
        self.frames_sent -= passed;
        self.due += self.cues[self.due..self.sent].partition_point(|cue| cue.at <= now);
    }

    /// Leaves out the frames before `at`, and returns how many they were.
    pub fn skip_to(&mut self, at: Instant) -> Result<u64, InputError> {
        let mut skipped = 0;
        loop {
            self.read_ahead()?;
            if self.frames.front().is_none_or(|&(arrival, _)| arrival >= at) {
                return Ok(skipped);
            }
            self.frames.pop_front();
            skipped += 1;
        }
    }

    /// The device's queues are empty, so all that is still to come must be sent again.
    pub fn forget_sent(&mut self) {
        (self.sent, self.frames_sent) = (self.due, 0);
    }

    pub fn send_ahead(
        &mut self,
        now: Instant,
        mut send: impl FnMut(Order),
    ) -> Result<(), InputError> {
        let limit = now + LOOK_AHEAD;
        while let Some(cue) = self.cues.get(self.sent).filter(|cue| cue.at <= limit)
            && self.sent - self.due < SCHEDULE_QUEUE
        {
            send(Order::Command {
                at: Some(cue.at),
                origin: cue.origin,
                command: cue.command.clone(),
            });
            self.sent += 1;
        }
        self.read_ahead()?;
        while let Some(&(after, _)) = self.frames.get(self.frames_sent).filter(|f| f.0 <= limit)
            && self.frames_sent + FRAMES_PER_ORDER <= FRAMES_UNDER_WAY
        {
            let unsent = self.frames.range(self.frames_sent..).take(FRAMES_PER_ORDER);
            let gaps =
                unsent.take_while(|&&(at, _)| at <= limit).scan(after, |last, &(at, hint)| {
                    Some(StreamedFrame { gap: at.since(std::mem::replace(last, at)), hint })
                });
            let frames: heapless::Vec<_, FRAMES_PER_ORDER> = gaps.collect();
            self.frames_sent += frames.len();
            send(Order::Frames { after, frames });
        }
        Ok(())
    }

    /// Keeps one frame more than can be under way, so that the horizon is known.
    fn read_ahead(&mut self) -> Result<(), InputError> {
        while self.frames.len() <= FRAMES_UNDER_WAY && !self.exhausted {
            let switch = self.cues.get(self.switch);
            let in_time = |next: &Result<(Instant, Hint), InputError>| match (next, switch) {
                (Ok((at, _)), Some(cue)) => *at < cue.at,
                _ => true,
            };
            if let Some(frame) = self.stream.as_mut().and_then(|stream| stream.next_if(in_time)) {
                let frame = frame?;
                self.frames.push_back(frame);
                self.newest_frame = Some(frame.0);
            } else if let Some(TimedCommand { at, supply: Some(supply), .. }) = switch {
                self.stream = supply.frames(*at)?.map(Iterator::peekable);
                self.find_switch(self.switch + 1);
            } else {
                self.exhausted = true;
            }
        }
        Ok(())
    }

    fn find_switch(&mut self, from: usize) {
        let others = self.cues[from..].iter().take_while(|cue| cue.supply.is_none());
        self.switch = from + others.count();
    }
}
