//! Random lives of a NAS, held against two promises: once things settle, each receiver's last word
//! on each pool is true, and no critical trouble has gone untold. A mute excuses silence only
//! while it lasts, and never on another drive's failure or on a pool that has stopped.
//!
//! The judge knows the simulated drives and the receivers' inboxes, and nothing of the notifier.

use super::{Change, Daemon, MINUTE, Receipt, text_of};
use crate::facts::alert::{AlertName, Severity};
use crate::facts::units::Hours;
use crate::read::config::Receiver;
use crate::testing::{RESILVER, raw, status};
use crate::view::message::Message;
use fastrand::Rng;

const LIVES: u64 = 100;
/// A life settles and is judged this often, since only the last steps before that can show a fault.
const ROUNDS: usize = 6;
const STEPS: usize = 12;
/// Each is a receiver's URL, and whether it gathers.
const RECEIVERS: [(&str, bool); 3] = [("one", true), ("two", false), ("three", true)];

#[derive(Clone, Copy, PartialEq)]
enum Health {
    Online,
    Faulted,
    Offline,
    /// It is dead, and its successor is being resilvered.
    BeingReplaced,
}

struct Pool {
    name: &'static str,
    kind: &'static str,
    parity: usize,
    drives: Vec<(String, Health)>,
    data_errors: u32,
    /// The drive that has failed in this step, if the daemon saw it work in the last.
    just_failed: Option<String>,
}

impl Pool {
    fn new(name: &'static str, kind: &'static str, parity: usize, width: usize) -> Self {
        let drive = |slot| (format!("{name}{slot}x"), Health::Online);
        Self {
            name,
            kind,
            parity,
            drives: (0..width).map(drive).collect(),
            data_errors: 0,
            just_failed: None,
        }
    }

    fn missing(&self) -> Vec<&str> {
        let lost = self.drives.iter().filter(|(_, it)| *it != Health::Online);
        lost.map(|(name, _)| name.as_str()).collect()
    }

    fn is_critical(&self) -> bool {
        self.missing().len() >= self.parity || self.data_errors > 0
    }

    fn status(&self) -> String {
        let mut rows = vec![format!("{}-0", self.kind)];
        for (slot, (name, health)) in self.drives.iter().enumerate() {
            rows.push(match health {
                Health::Online => format!(".{name}"),
                Health::Faulted => format!(".{name} FAULTED"),
                Health::Offline => format!(".{name} OFFLINE"),
                Health::BeingReplaced => format!(
                    ".replacing-{slot} DEGRADED|..{name} FAULTED|..{name}n ONLINE (resilvering)"
                ),
            });
        }
        let rows = rows.join("|");
        let scan = if rows.contains("resilvering") {
            RESILVER
        } else {
            ""
        };
        let text = status(scan, &rows).replace("tank", self.name);
        match self.data_errors {
            0 => text,
            errors => text.replace("No known data errors", &format!("{errors} data errors")),
        }
    }
}

#[derive(Default)]
struct Inbox {
    is_configured: bool,
    wants_warnings: bool,
    is_down: bool,
    /// Every message that has arrived, confirmed or not.
    messages: Vec<Message>,
    /// A message whose answer has yet to come back.
    in_flight: Option<Receipt>,
    /// The pools that have been critical, and of which no message has said so since.
    owed: Vec<&'static str>,
    /// A drive that has just failed under another's mute, or its pool's, until a message names it.
    owed_drive: Option<String>,
    /// How many of the messages the daemon's last saved state knows of.
    on_record: usize,
    /// The pools of which it may have heard things that a crash has made the daemon forget.
    off_the_record: Vec<String>,
}

impl Inbox {
    fn receive(&mut self, message: Message) {
        let tells_of_critical =
            message.severity == Severity::Critical || text_of(&message).contains("(critical;");
        self.owed
            .retain(|pool| !tells_of_critical || message.pool.as_deref() != Some(pool));
        self.owed_drive
            .take_if(|drive| text_of(&message).contains(&*drive));
        self.messages.push(message);
    }

    /// The last message on the pool for a receiver that gathers, and else that on each of its alerts.
    fn last_words(&self, pool: &str, gathers: bool) -> Vec<&Message> {
        let mut last: Vec<&Message> = Vec::new();
        for message in self.messages.iter().rev() {
            let is_outdated = last
                .iter()
                .any(|later| gathers || later.alert == message.alert);
            if message.pool.as_deref() == Some(pool) && !is_outdated {
                last.push(message);
            }
        }
        last.retain(|message| message.change != Change::Resolved);
        last
    }

    fn takes_to_be_critical(&self, pool: &str, gathers: bool) -> bool {
        let words = self.last_words(pool, gathers);
        words.iter().any(|word| word.severity == Severity::Critical)
    }
}

struct Life {
    random: Rng,
    pools: [Pool; 2],
    daemon: Daemon,
    inboxes: [Inbox; 3],
    is_blind: bool,
    can_save: bool,
    failures_under_a_mute: usize,
    saved: String,
    /// What happened, for the message of a failure.
    events: Vec<String>,
}

impl Life {
    fn new(seed: u64) -> Self {
        let daemon = Daemon::watching(&["left", "right"]);
        let mut life = Self {
            random: Rng::with_seed(seed),
            pools: [
                Pool::new("left", "mirror", 1, 2),
                Pool::new("right", "raidz2", 2, 4),
            ],
            saved: daemon.save(),
            daemon,
            inboxes: std::array::from_fn(|_| Inbox {
                is_configured: true,
                wants_warnings: true,
                ..Inbox::default()
            }),
            is_blind: false,
            can_save: true,
            failures_under_a_mute: 0,
            events: vec![format!("seed {seed}")],
        };
        life.reload();
        life
    }

    /// The receivers have no names, so that each one's default name depends on the others.
    fn reload(&mut self) {
        let mut config = String::new();
        for ((url, gathers), inbox) in RECEIVERS.iter().zip(&self.inboxes) {
            let least = if inbox.wants_warnings {
                "warning"
            } else {
                "critical"
            };
            if inbox.is_configured {
                config += &format!(
                    "[[notify]]\nkind = 'webhook'\nurl = '{url}'\ngather = {gathers}\n\
                     min_severity = '{least}'\n"
                );
                // A reminder would cover up news that was lost.
                config += if *gathers { "remind = 0\n" } else { "" };
            }
        }
        self.daemon.configure(&config);
    }

    fn receiver(&self, index: usize) -> Option<Receiver> {
        let is_at = |it: &&Receiver| it.url.as_ref().unwrap().0 == RECEIVERS[index].0;
        self.daemon.config.notify.iter().find(is_at).cloned()
    }

    fn step(&mut self) {
        let pool = self.random.usize(..self.pools.len());
        let inbox = self.random.usize(..self.inboxes.len());
        let event = match self.random.u8(..27) {
            0..=7 => self.change_a_drive(pool),
            8 => {
                let errors = [0, 0, 2, 50][self.random.usize(..4)];
                self.pools[pool].data_errors = errors;
                format!("pool {pool} has {errors} errors")
            }
            9..=11 => {
                let minutes = [0.2, 1.0, 90.0, 2000.0][self.random.usize(..4)];
                self.daemon.pass(MINUTE * minutes);
                format!("{minutes} minutes pass")
            }
            12 | 13 => format!(
                "receiver {inbox} down: {}",
                toggle(&mut self.inboxes[inbox].is_down)
            ),
            14 => format!("blind: {}", toggle(&mut self.is_blind)),
            15 => format!("can save: {}", toggle(&mut self.can_save)),
            16 => self.restart(true),
            17 => self.restart(false),
            18 => {
                let wants = toggle(&mut self.inboxes[inbox].wants_warnings);
                self.reload();
                format!("receiver {inbox} wants warnings: {wants}")
            }
            19 => {
                self.inboxes[inbox] = Inbox {
                    is_configured: !self.inboxes[inbox].is_configured,
                    wants_warnings: true,
                    ..Inbox::default()
                };
                self.reload();
                format!("receiver {inbox} is added or removed")
            }
            23 | 24 => self.relapse(pool),
            20 | 21 => self.mute(pool),
            22 => {
                let mutes = self.daemon.mutes.list();
                let chosen = self.random.choice(&mutes).map(|mute| mute.target());
                chosen.inspect(|name| self.daemon.unmute(name));
                format!("{chosen:?} is unmuted")
            }
            _ => "nothing".into(),
        };
        self.events.push(event);
        self.refresh();
        (0..self.inboxes.len()).for_each(|inbox| self.attempt(inbox));
        for inbox in &mut self.inboxes {
            // Whoever can hear has heard by now. The others are judged once things settle.
            let can_hear = !inbox.is_down && inbox.in_flight.is_none();
            if let Some(drive) = inbox.owed_drive.take().filter(|_| can_hear) {
                panic!("{}\n{drive} failed untold", self.events.join("\n"));
            }
        }
        self.save();
    }

    /// An all-clear goes out that the state or the receiver's answer does not record, and then the
    /// same drive fails again. Single steps seldom fall in just this order.
    fn relapse(&mut self, pool: usize) -> String {
        let is_unsaved = self.random.bool();
        let mut drives = self.pools[pool].drives.iter();
        let Some(slot) = drives.position(|(_, health)| *health == Health::Faulted) else {
            return "nothing".into();
        };

        if is_unsaved {
            self.can_save = false;
        } else {
            self.inboxes.iter_mut().for_each(|it| it.is_down = true);
        }
        self.pools[pool].drives[slot].1 = Health::Online;
        for _ in 0..2 {
            self.refresh();
            (0..self.inboxes.len()).for_each(|inbox| self.attempt(inbox));
            self.daemon.pass(MINUTE);
        }

        self.pools[pool].drives[slot].1 = Health::Faulted;
        if is_unsaved {
            self.restart(true);
            self.can_save = true;
        }
        format!("slot {slot} of pool {pool} is back and fails again, unsaved: {is_unsaved}")
    }

    fn mute(&mut self, pool: usize) -> String {
        let pool = &self.pools[pool];
        let drive = pool.drives.get(self.random.usize(..pool.drives.len() * 2));
        let name = drive.map_or(pool.name, |(name, _)| name);
        let length = [Hours(1.0), Hours::DAY * 7.0][self.random.usize(..2)];
        let is_known = self.daemon.mute(name, length);
        format!("{name} is muted for {length:?}: {is_known}")
    }

    fn change_a_drive(&mut self, pool: usize) -> String {
        let pool = &mut self.pools[pool];
        let slot = self.random.usize(..pool.drives.len());
        let (name, health) = &mut pool.drives[slot];
        *health = match (*health, self.random.u8(..3)) {
            (Health::Online, 0) => Health::Offline,
            (Health::Online, _) => {
                pool.just_failed = (!self.is_blind).then(|| name.clone());
                Health::Faulted
            }
            (Health::Faulted, 0) => Health::BeingReplaced,
            (Health::BeingReplaced, 0) => Health::Faulted,
            (Health::BeingReplaced, _) => {
                name.push('n');
                Health::Online
            }
            (Health::Faulted | Health::Offline, _) => Health::Online,
        };
        format!("{} is missing {:?}", pool.name, pool.missing())
    }

    fn refresh(&mut self) {
        // While it is blind, the daemon has only its last reading.
        if self.is_blind {
            return;
        }
        let text: String = self.pools.iter().map(Pool::status).collect();
        self.daemon.refresh(&raw(&text), false);

        let mutes = self.daemon.mutes.list();
        for pool in &mut self.pools {
            let is_muted = mutes.iter().any(|mute| mute.pool == pool.name);
            let has_stopped = pool.missing().len() > pool.parity;
            let must_be_told = has_stopped || (pool.is_critical() && !is_muted);

            let has_no_mute = |drive: &String| !mutes.iter().any(|mute| mute.target() == drive);
            let failed = pool.just_failed.take();
            let failed = failed.filter(|drive| is_muted && !has_stopped && has_no_mute(drive));
            self.failures_under_a_mute += usize::from(failed.is_some());

            for (inbox, (_, gathers)) in self.inboxes.iter_mut().zip(RECEIVERS) {
                if !inbox.is_configured {
                    continue;
                }
                if must_be_told && !inbox.takes_to_be_critical(pool.name, gathers) {
                    inbox.owed.push(pool.name);
                }
                let words = inbox.last_words(pool.name, gathers);
                if let Some(drive) = failed.as_ref().filter(|_| inbox.wants_warnings)
                    && !words.iter().any(|word| text_of(word).contains(drive))
                {
                    inbox.owed_drive = Some(drive.clone());
                }
            }
        }
    }

    /// One turn of the dispatcher. An answer can come a turn late, and a failure can hide an arrival.
    fn attempt(&mut self, index: usize) {
        let in_flight = self.inboxes[index].in_flight.take();
        let Some(receiver) = self.receiver(index) else {
            return;
        };
        if let Some(receipt) = in_flight {
            self.daemon.confirm(&receiver, receipt);
        }

        let inbox = &mut self.inboxes[index];
        while let Some((message, receipt)) = self.daemon.send(&receiver) {
            if !inbox.is_down || self.random.u8(..4) == 0 {
                let title = text_of(&message).lines().next().unwrap().to_owned();
                self.events.push(format!("    {index} gets {title}"));
                inbox.receive(message);
            }
            if inbox.is_down {
                return;
            }
            if self.random.u8(..4) == 0 {
                inbox.in_flight = Some(receipt);
                return;
            }
            self.daemon.confirm(&receiver, receipt);
        }
    }

    fn save(&mut self) {
        if self.can_save {
            self.saved = self.daemon.save();
            for inbox in &mut self.inboxes {
                inbox.on_record = inbox.messages.len();
            }
        }
    }

    fn restart(&mut self, is_orderly: bool) -> String {
        self.daemon.restart_from(&self.saved);
        if !is_orderly || !self.can_save {
            self.daemon.notifier.doubt_everything();
        }

        for inbox in &mut self.inboxes {
            inbox.in_flight = None;
            // What was never saved and is no longer so, nothing can bring back.
            if !self.can_save {
                inbox.owed.clear();
            }
            let unsaved = inbox.messages[inbox.on_record..].iter();
            inbox
                .off_the_record
                .extend(unsaved.filter_map(|it| it.pool.clone()));
        }
        format!("restart, orderly: {is_orderly}")
    }

    fn settle(&mut self) {
        self.events.push("settling".into());
        self.is_blind = false;
        if !self.daemon.mutes.is_empty() {
            self.daemon.pass(Hours::DAY * 7.0);
        }
        for _ in 0..4 {
            self.refresh();
            for index in 0..self.inboxes.len() {
                self.inboxes[index].is_down = false;
                (0..20).for_each(|_| self.attempt(index));
            }
            self.daemon.pass(Hours::DAY * 0.6);
        }
    }

    fn judge(&self) -> Result<(), String> {
        for (index, (inbox, (_, gathers))) in self.inboxes.iter().zip(RECEIVERS).enumerate() {
            if let Some(pool) = inbox.owed.first() {
                return Err(format!("{index} never heard that {pool} was critical"));
            }
            for pool in self.pools.iter().filter(|_| inbox.is_configured) {
                self.judge_last_word(inbox, pool, gathers)
                    .map_err(|fault| format!("{index} on {}: {fault}", pool.name))?;
            }
        }
        Ok(())
    }

    fn judge_last_word(&self, inbox: &Inbox, pool: &Pool, gathers: bool) -> Result<(), &str> {
        let words = inbox.last_words(pool.name, gathers);
        let text: String = words.iter().map(|word| text_of(word)).collect();
        let takes_to_be_critical = inbox.takes_to_be_critical(pool.name, gathers);
        let is_available = pool.missing().len() <= pool.parity;

        // It must never look safer than it is.
        if pool.is_critical() && !takes_to_be_critical {
            return Err("it is critical, and the last word is not");
        }
        let is_named = |drive: &&str| text.contains(drive);
        if inbox.wants_warnings && is_available && !pool.missing().iter().all(is_named) {
            return Err("a missing drive is not named");
        }
        let says = |name| words.iter().any(|word| word.alerts.contains(&name));
        if is_available && pool.data_errors > 0 && !says(AlertName::ZpoolPermanentErrors) {
            return Err("its data errors are not told");
        }

        // Nor worse, as far as the daemon can know what it has said.
        if inbox.off_the_record.iter().any(|name| name == pool.name) || !is_available {
            return Ok(());
        }
        let firing = self.daemon.tracker.alerts();
        let firing = firing
            .iter()
            .filter(|it| it.pool.as_deref() == Some(pool.name));
        let gravest = firing.map(|alert| alert.severity).max();
        if words.iter().any(|word| Some(word.severity) > gravest) {
            return Err("the last word is graver than the pool");
        }
        let is_in_headline = |drive: &str| {
            let names_it = |word: &&Message| word.summary.split([' ', ',']).any(|it| it == drive);
            gathers && words.iter().any(names_it)
        };
        let mut working = pool.drives.iter().filter(|(_, it)| *it == Health::Online);
        // A receiver that has stopped taking warnings is not told when one passes to another drive.
        let is_kept_up = inbox.wants_warnings || takes_to_be_critical;
        if is_kept_up && working.any(|(drive, _)| is_in_headline(drive)) {
            return Err("the last word blames a drive that works");
        }
        if says(AlertName::ZpoolUnavailable)
            || (pool.data_errors == 0 && says(AlertName::ZpoolPermanentErrors))
        {
            return Err("the last word has an alert that is over");
        }
        Ok(())
    }
}

fn toggle(flag: &mut bool) -> bool {
    *flag = !*flag;
    *flag
}

#[test]
fn once_things_settle_each_last_word_is_true_and_nothing_critical_has_gone_untold() {
    let mut messages = 0;
    let mut failures_under_a_mute = 0;
    for seed in 0..LIVES {
        let mut life = Life::new(seed);
        for _ in 0..ROUNDS {
            (0..STEPS).for_each(|_| life.step());
            life.settle();
            if let Err(fault) = life.judge() {
                panic!("{}\n{fault}", life.events.join("\n"));
            }
        }
        failures_under_a_mute += life.failures_under_a_mute;
        messages += life
            .inboxes
            .iter()
            .map(|it| it.messages.len())
            .sum::<usize>();
    }
    assert!(messages > LIVES as usize * 10, "only {messages} messages");
    assert!(
        failures_under_a_mute > LIVES as usize / 3,
        "only {failures_under_a_mute}"
    );
}
