//! How each kind of event is drawn, on the chart and in the list.

use crate::assess::history::{Event, EventKind};

#[derive(Clone, Copy, PartialEq)]
pub struct Sign {
    pub glyph: char,
    /// In `style.css`, which gives its colour.
    pub class: &'static str,
    /// Its row under the chart.
    pub lane: u8,
}

impl Sign {
    const fn new(glyph: char, class: &'static str, lane: u8) -> Self {
        Self { glyph, class, lane }
    }

    /// The legend in `history.html` shows the same signs.
    pub fn of(event: &Event) -> Self {
        use EventKind as Kind;
        match event.kind {
            Kind::DriveLost | Kind::DataErrors => Self::new('✖', "critical", 0),
            Kind::DriveBack | Kind::DriveReplaced | Kind::DriveAdded => Self::new('✚', "ok", 1),
            Kind::DriveRemoved => Self::new('−', "unknown", 1),
            Kind::CountsGrew | Kind::ScrubFoundErrors => Self::new('▲', "warning", 0),
            Kind::ResilverBegan | Kind::ResilverFinished => Self::new('↻', "work", 2),
            Kind::AlertFired => Self::new('!', "warning", 1),
            Kind::ScrubFinished | Kind::AlertResolved => Self::new('✓', "unknown", 2),
            Kind::ScrubCanceled | Kind::Began | Kind::PoolState => Self::new('·', "unknown", 1),
            Kind::RiskRose => Self::new('●', "critical", 0),
            Kind::RiskFell => Self::new('○', "ok", 0),
        }
    }
}
