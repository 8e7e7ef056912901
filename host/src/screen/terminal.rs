//! Takes over the terminal, runs the screen's loop, and gives the terminal back whatever happens.

use std::io::{self, BufWriter, stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossterm::cursor::Show;
use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
    EventStream,
};
use crossterm::execute;
use crossterm::terminal::{
    EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use futures_util::StreamExt;
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use tokio::time::{Instant as WallClock, sleep_until};

use super::app::App;
use crate::base::panics;
use crate::base::signals::{StopCause, StopRequest};

const FRAME: Duration = Duration::from_millis(80);
/// After a key come a few quick frames, to catch the board's answer.
const QUICK: Duration = Duration::from_millis(10);
const QUICK_FRAMES: u8 = 4;
/// While frozen or paused: how often to look for news, and to redraw the header regardless.
const GLANCE: Duration = Duration::from_millis(200);
const REFRESH: Duration = Duration::from_secs(1);
/// Input that comes faster than this shares a redraw.
const GATHER: Duration = Duration::from_millis(4);

static TAKEN: AtomicBool = AtomicBool::new(false);

struct Takeover;

impl Takeover {
    fn begin() -> io::Result<Self> {
        panics::before_the_report(restore);
        enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        let takeover = Self;
        execute!(stdout(), EnterAlternateScreen, EnableMouseCapture)?;
        // Windows' old console has no such mode.
        let _ = execute!(stdout(), EnableBracketedPaste);
        Ok(takeover)
    }
}

impl Drop for Takeover {
    fn drop(&mut self) {
        restore();
    }
}

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // The terminal may be gone, and then there is nothing to restore.
        let _ = execute!(stdout(), DisableBracketedPaste);
        let _ = execute!(stdout(), DisableMouseCapture, LeaveAlternateScreen, Show);
        let _ = disable_raw_mode();
    }
}

/// Returns why the screen was closed.
pub async fn show(app: &mut App, mut stop: StopRequest) -> io::Result<StopCause> {
    let _takeover = Takeover::begin()?;
    let backend = CrosstermBackend::new(BufWriter::with_capacity(64 << 10, stdout()));
    // Its destructor only shows the cursor, and panics if the terminal has hung up.
    let mut terminal = ManuallyDrop::new(Terminal::new(backend)?);
    let mut events = EventStream::new();
    let (mut ticked, mut drawn, mut due) = (WallClock::now(), WallClock::now(), WallClock::now());
    let mut quick_frames = QUICK_FRAMES;
    while !app.is_done() {
        tokio::select! {
                    cause = stop.arrives() => return Ok(cause),
                    () = app.finish_task() => (quick_frames, due) = (QUICK_FRAMES, WallClock::now()),
                    event = events.next() => {
                        let Some(event) = event else { return Ok(StopCause::System) };
                        if app.handle(&event?) {
                            (quick_frames, due) = (QUICK_FRAMES, due.min(WallClock::now() + GATHER));
                        }
                    }
                    () = sleep_until(due) => {
                        let now = WallClock::now();
                        let has_news = app.tick(now - std::mem::replace(&mut ticked, now));
                        let is_stale = quick_frames == QUICK_FRAMES || app.is_live() && now - drawn >= REFRESH;
                        // A panic in the run's thread has given the terminal back already.
                        if (has_news || is_stale) && TAKEN.load(Ordering::SeqCst) {
                            terminal.draw(|frame| app.draw(frame.buffer_mut()))?;
                            drawn = now;
                        }
                        let pause = if app.is_still() { GLANCE } else { FRAME };
                        due = WallClock::now() + if quick_frames > 0 { QUICK } else { pause };
                        quick_frames = quick_frames.saturating_sub(1);
        }
        }
    }
    Ok(StopCause::Operator)
}
