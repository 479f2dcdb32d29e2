//! Whole incidents, as receivers get them.

mod incidents;
mod model;
mod mutes;
mod planned_work;

use super::{Change, Mutes, Notifier, Present, Receipt, Target, Terms};
use crate::assess::alerts::{Tracker, can_resolve};
use crate::assess::inventory::Inventory;
use crate::assess::memory::{Memory, PoolRecord};
use crate::assess::report::{Report, assess};
use crate::facts::alert::Alert;
use crate::facts::units::Hours;
use crate::read::config::{Config, Receiver};
use crate::read::raw::{Failure, Raw};
use crate::testing::NOW;
use crate::view::message::letter::Letter;
use crate::view::message::{Message, Sender};
use crate::view::wording::alert::with_disabled;

const MINUTE: Hours = Hours::from_seconds(60.0);

fn sender() -> Sender {
    Sender {
        host: "nas".into(),
        is_demo: false,
    }
}

/// The title and the body.
fn text_of(message: &Message) -> String {
    let letter = Letter {
        message,
        sender: &sender(),
        link: None,
    };
    format!("{}\n{}", letter.title(), letter.body())
}

/// The daemon's loop, with a clock that the test moves.
struct Daemon {
    config: Config,
    memory: Memory,
    tracker: Tracker,
    notifier: Notifier,
    mutes: Mutes,
    report: Option<Report>,
}

impl Daemon {
    fn watching(pools: &[&str]) -> Self {
        let records = pools
            .iter()
            .map(|&name| (name.into(), PoolRecord::default()));
        Self {
            config: Config::default(),
            memory: Memory {
                pools: records.collect(),
                ..Memory::default()
            },
            tracker: Tracker::default(),
            notifier: Notifier::default(),
            mutes: Mutes::default(),
            report: None,
        }
    }

    fn configure(&mut self, text: &str) {
        self.config = Config::parse(text).unwrap();
        self.notifier.configure(&self.config.notify);
    }

    fn pass(&mut self, time: Hours) {
        self.memory.clock = self.memory.clock + time;
    }

    fn refresh(&mut self, raw: &Raw, is_blind: bool) {
        let Self {
            config,
            memory,
            tracker,
            notifier,
            mutes,
            ..
        } = self;
        let mut inventory = Inventory::read(raw, config, memory, NOW).unwrap();
        if is_blind {
            inventory.fail(Failure::new("it hangs"));
        }

        let report = assess(&inventory, config, memory, NOW);
        let active = with_disabled(&report, config, memory, tracker);
        tracker.update(
            active,
            |it: &Alert| can_resolve(it, &report, memory, false),
            NOW,
        );
        mutes.silence(tracker, &report, config, memory.clock);
        notifier.observe(
            Present {
                report: &report,
                memory,
                tracker,
            },
            &config.notify,
        );
        self.report = Some(report);
    }

    fn targets(&self, name: &str) -> Vec<Target> {
        let find = |report| Target::find(name, report, &self.memory, &self.tracker);
        self.report.as_ref().map(find).unwrap_or_default()
    }

    /// It takes effect at the next refresh. Gives whether anything has that name.
    fn mute(&mut self, name: &str, length: Hours) -> bool {
        let terms = Terms {
            since: NOW,
            until: NOW + length.duration(),
            reason: None,
        };
        let firing = self.tracker.alerts();
        let targets = self.targets(name);
        for target in &targets {
            let ends_at = self.memory.clock + length;
            self.mutes
                .set(target.clone(), terms.clone(), ends_at, &firing);
        }
        !targets.is_empty()
    }

    fn unmute(&mut self, name: &str) {
        self.mutes.lift(name, &self.targets(name));
    }

    fn send(&mut self, receiver: &Receiver) -> Option<(Message, Receipt)> {
        let Self {
            memory,
            tracker,
            notifier,
            report,
            ..
        } = self;
        let present = Present {
            report: report.as_ref()?,
            memory,
            tracker,
        };
        let outgoing = notifier.send(receiver, present, 0)?;
        Some((
            Message::of(&outgoing, receiver, &sender()),
            outgoing.receipt,
        ))
    }

    fn confirm(&mut self, receiver: &Receiver, receipt: Receipt) {
        let Self {
            memory,
            tracker,
            notifier,
            report,
            ..
        } = self;
        let present = Present {
            report: report.as_ref().unwrap(),
            memory,
            tracker,
        };
        notifier.confirm(receiver, receipt, present);
    }

    /// Sends and confirms all that is due to the receiver.
    fn deliver(&mut self, receiver: &Receiver) -> Vec<Message> {
        let mut messages = Vec::new();
        while let Some((message, receipt)) = self.send(receiver) {
            messages.push(message);
            self.confirm(receiver, receipt);
            assert!(messages.len() < 100, "{:?}", changes_of(&messages));
        }
        messages
    }

    fn save(&self) -> String {
        serde_json::to_string(&(&self.tracker, &self.notifier, &self.mutes)).unwrap()
    }

    fn restart_from(&mut self, saved: &str) {
        (self.tracker, self.notifier, self.mutes) = serde_json::from_str(saved).unwrap();
        self.notifier.configure(&self.config.notify);
        self.report = None;
    }
}

fn changes_of(messages: &[Message]) -> Vec<Change> {
    messages.iter().map(|message| message.change).collect()
}
