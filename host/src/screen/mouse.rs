//! What the mouse does, given where things were last drawn.

use std::ops::Range;

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};
use tconscope_protocol::Instant;

use super::keys::KeyAction;
use super::views::View;

#[derive(Debug, Clone)]
pub enum ClickTarget {
    Tab(View),
    /// Its width stands for these times.
    Plot(Range<Instant>),
    SeekBar(Range<Instant>),
}

pub type ClickTargets = Vec<(Rect, ClickTarget)>;

#[derive(Debug, Clone, Copy)]
pub enum Gesture {
    Act(KeyAction),
    Seek(Instant),
    PanBy(i64),
    Cursor(usize, Instant),
}

#[derive(Debug, Default)]
pub struct Mouse {
    pub click_targets: ClickTargets,
    /// While the left button is down on a plot: the column, and whether it has moved.
    grip: Option<(u16, bool)>,
}

impl Mouse {
    pub fn gesture(&mut self, MouseEvent { kind, column, row, .. }: MouseEvent) -> Option<Gesture> {
        use MouseButton::{Left, Right};
        use MouseEventKind::{Down, Drag, ScrollDown, ScrollUp, Up};
        match kind {
            ScrollUp => return Some(Gesture::Act(KeyAction::ZoomIn)),
            ScrollDown => return Some(Gesture::Act(KeyAction::ZoomOut)),
            _ => {}
        }
        let (area, spot) = self
            .click_targets
            .iter()
            .find(|(area, _)| area.contains(Position::new(column, row)))?;
        let per_cell =
            |times: &Range<Instant>| (times.end.0 - times.start.0) as f64 / f64::from(area.width);
        let time = |times: &Range<Instant>| {
            Instant(
                times
                    .start
                    .0
                    .saturating_add(((f64::from(column - area.x) + 0.5) * per_cell(times)) as u64),
            )
        };
        match (kind, spot) {
            (Down(Left), ClickTarget::Tab(view)) => Some(Gesture::Act(KeyAction::Show(*view))),
            (Down(Left) | Drag(Left), ClickTarget::SeekBar(times)) => {
                Some(Gesture::Seek(time(times)))
            }
            (Down(Right), ClickTarget::Plot(times)) => Some(Gesture::Cursor(1, time(times))),
            (Down(Left), ClickTarget::Plot(_)) => {
                self.grip = Some((column, false));
                None
            }
            (Drag(Left), ClickTarget::Plot(times)) => {
                let (from, _) = self.grip.replace((column, true))?;
                Some(Gesture::PanBy(
                    ((f64::from(from) - f64::from(column)) * per_cell(times)) as i64,
                ))
            }
            (Up(Left), ClickTarget::Plot(times)) => self
                .grip
                .take()
                .filter(|&(_, moved)| !moved)
                .map(|_| Gesture::Cursor(0, time(times))),
            _ => None,
        }
    }
}
