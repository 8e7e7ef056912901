//! The screen's side of a live run. The run has a thread of its own, so that a slow terminal costs
//! redraws and never events.

use std::io;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use tconscope_protocol::Instant;

use super::handle::{Message, RunStatus, Snapshot};
use super::live_thread::{LiveRequest, LiveThread, Shared, lock};
use crate::base::error::Error;
use crate::input::log::LogOptions;
use crate::run::{Bench, FrameSource};
use crate::script::ScriptResults;

pub struct Live {
    shared: Arc<Mutex<Shared>>,
    requests: Sender<LiveRequest>,
    thread: JoinHandle<Result<ScriptResults, Error>>,
    /// A copy to look at while the run goes on, and the place in it.
    frozen: Option<(Box<Snapshot>, Instant)>,
    pub log_options: LogOptions,
}

impl Live {
    pub fn start(bench: Bench, supply: &FrameSource) -> io::Result<Self> {
        let log_options = bench.log_options().clone();
        let (requests, inbox) = mpsc::channel();
        let live_thread = LiveThread::new(bench, supply);
        let shared = live_thread.shared();
        let thread =
            thread::Builder::new().name("run".into()).spawn(move || live_thread.run(&inbox))?;
        Ok(Self { shared, requests, thread, frozen: None, log_options })
    }

    pub fn request(&self, request: LiveRequest) {
        // If the run has ended, the screen is about to close and say why.
        let _ = self.requests.send(request);
    }

    pub fn tick(&mut self) -> Option<Message> {
        let (message, freeze) = {
            let mut shared = lock(&self.shared);
            (shared.message.take(), shared.freeze.take())
        };
        if let Some(at) = freeze {
            self.thaw();
            self.freeze(at);
        }
        message
    }

    pub fn look<T>(&self, look: impl FnOnce(&Snapshot, &RunStatus) -> T) -> T {
        let shared = lock(&self.shared);
        let status = RunStatus::Live(shared.status.clone());
        let Some((frozen, _)) = &self.frozen else { return look(&shared.snapshot, &status) };
        drop(shared);
        look(frozen, &status)
    }

    pub fn frozen_at(&self) -> Option<Instant> {
        self.frozen.as_ref().map(|&(_, at)| at)
    }

    pub fn freeze(&mut self, at: Instant) {
        let copy = || (lock(&self.shared).snapshot.clone().into(), at);
        let (snapshot, place) = self.frozen.get_or_insert_with(copy);
        *place = at.max(snapshot.model.began.unwrap_or_default()).min(snapshot.model.now);
    }

    pub fn thaw(&mut self) {
        self.frozen = None;
    }

    pub fn is_over(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result<ScriptResults, Error> {
        drop(self.requests);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
