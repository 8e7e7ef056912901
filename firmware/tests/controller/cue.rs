//! A board that starts scans on cue must start exactly the ones that the device then reports.

use proptest::prelude::*;
use proptest::sample::select;
use tconscope_firmware::{Board, Cue, Device, Telemetry, Uptime, standalone_setup};
use tconscope_protocol::*;

use crate::bench::seeded;
use crate::properties::{Step, any_pace, run};

/// SCAN, POL, TE, the column driver's lines and the drive selects: what a cue has to get right.
const FORESEEN: u32 = 0xFF | 0b11 << Pin::VDriveSel as u32;

#[derive(Default)]
struct CuedBoard {
    cue: Option<Cue>,
    cued: usize,
    uncued: usize,
}

impl CuedBoard {
    fn start(&self) -> Option<Uptime> {
        self.cue?.start()
    }
}

impl Board for CuedBoard {
    fn drive(&mut self, due: Uptime, signals: Signals) {
        if !signals.is_high(Pin::Scan) {
            return;
        }
        match self.cue.take().and_then(|cue| Some((cue.start()?, cue.lines()))) {
            Some((start, lines)) => {
                assert_eq!((start, lines.bits() & FORESEEN), (due, signals.bits() & FORESEEN));
                self.cued += 1;
            }
            None => self.uncued += 1,
        }
    }

    fn room(&self) -> usize {
        0
    }

    fn send(&mut self, _: Telemetry) {}
}

struct Rig {
    device: Device,
    board: CuedBoard,
    now: u64,
    /// Whether to keep each cue while it holds, as if the device were too busy to give another.
    busy: bool,
}

impl Rig {
    fn new(setup: &Setup) -> Self {
        Self {
            device: Device::new(Uptime(0), setup).unwrap(),
            board: CuedBoard::default(),
            now: 0,
            busy: true,
        }
    }

    fn wait(&mut self, micros: u32) {
        self.now += u64::from(micros);
        loop {
            if !self.busy || self.board.start().is_none() {
                self.board.cue = self.device.cue();
            }
            let next = self.device.deadline().min(Uptime(self.now));
            assert!(self.board.start().is_none_or(|start| start >= next), "a cue had no scan");
            if next.0 == self.now {
                return;
            }
            self.device.advance(next, &mut self.board);
        }
    }

    fn edge(&mut self, input: Input) {
        match (input, &mut self.board.cue) {
            (Input::Frame(_), Some(cue)) => cue.see_frame(Uptime(self.now)),
            (_, cue) => *cue = None,
        }
        self.device.handle_input(Uptime(self.now), input, &mut self.board);
    }

    fn order(&mut self, order: &Order) {
        if self.device.upsets_cue(order) {
            self.board.cue = None;
        }
        self.device.handle_order(Uptime(self.now), order, &mut self.board);
    }

    /// Streamed frames and timed commands are sent `ahead` of their time.
    fn take(&mut self, step: Step, streaming: bool, ahead: Micros) {
        let after = Instant(self.now);
        match step {
            Step::Input(Input::Frame(hint)) if streaming => {
                self.order(&Order::Frames {
                    after,
                    frames: [StreamedFrame { gap: ahead, hint }].into(),
                });
            }
            Step::Input(Input::Frame(_)) => self.edge(Input::Frame(Hint::None)),
            Step::Input(input) => self.edge(input),
            Step::Command(command) => {
                let at = (ahead > Micros::ZERO).then_some(after + ahead);
                self.order(&Order::Command { at, origin: Origin::Script, command });
            }
        }
    }
}

fn source() -> impl Strategy<Value = Source> {
    let jitter = Source::Jitter { period: Micros(8000), spread: Ppm(600_000), seed: 1 };
    let repeats = Source::Pattern { intervals: [Micros(9000)].into(), hint: Hint::Repeat };
    let stream = Source::Stream(Default::default());
    prop_oneof![3 => Just(Source::Pin), 2 => Just(stream), 2 => select(vec![jitter, repeats, Source::Demo])]
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_cue_is_never_wrong(
        (panel, policy, steps) in run(any_pace()),
        source in source(),
        ahead in select(&[0, 5000, 60_000][..]),
        busy in any::<bool>(),
        haste in select(&[1, 3][..]),
    ) {
        let streaming = matches!(source, Source::Stream(_));
        let mut rig = Rig::new(&Setup { panel, policy, source, ..standalone_setup() });
        rig.busy = busy;
        for (step, pause) in steps {
            rig.take(step, streaming, Micros(ahead));
            rig.wait(pause / haste);
        }
    }
}

#[test]
fn frames_on_the_pin_and_their_rescans_are_all_cued() {
    for &policy in Policy::ALL {
        let mut rig = Rig::new(&Setup { policy, ..standalone_setup() });
        rig.wait(1);
        for interval in [45_000, 12_000, 6000, 30_000, 22_000].repeat(40) {
            rig.edge(Input::Frame(Hint::None));
            rig.wait(interval);
        }
        assert!(rig.board.cued > 200 && rig.board.uncued == 0, "{policy}");
    }
}

#[test]
fn so_are_they_while_the_limit_is_at_work() {
    for intervals in [[14_000, 28_000], [22_000, 30_000], [39_000, 20_000]] {
        let mut rig = Rig::new(&standalone_setup());
        rig.busy = false;
        rig.wait(1);
        for interval in intervals.repeat(400) {
            rig.edge(Input::Frame(Hint::None));
            rig.wait(interval);
        }
        assert!(rig.board.cued > 800 && rig.board.uncued == 0, "{intervals:?}");
    }
}

/// Code outside this workspace may hold a board as a trait object.
const _: Option<&dyn Board> = None;
