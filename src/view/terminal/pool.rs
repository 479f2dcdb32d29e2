//! One pool's section: what to do, its figures, its alerts and its drives.

use super::screen::{BOLD, DIM, Screen};
use super::{drive, table};
use crate::assess::report::{PoolReport, Report};
use crate::view::phrases::{self, Chance};
use crate::view::wording::{advice, notes};

/// A command stands under the words of its step, past the step's number.
const COMMAND_INDENT: usize = 23;

pub fn write(screen: &mut Screen, report: &Report, pool: &PoolReport, explain: bool) {
    screen.blank();
    screen.line(BOLD, &format!("{}  {}", pool.name, pool.state.word()));
    write_plan(screen, pool, explain);

    screen.facts(
        "Chance of loss",
        phrases::chances(pool).map(chance_in_a_line),
    );
    for fact in phrases::scan(pool).into_iter().chain(phrases::facts(pool)) {
        screen.fact(fact.label, &fact.text);
    }

    let alerts = phrases::alerts_of(pool, report)
        .map(|alert| format!("{}: {}", alert.severity.word(), alert.summary));
    screen.facts("Alerts", alerts);
    for note in notes::of_pool(pool) {
        screen.fact("Note", &note);
    }

    screen.blank();
    table::write(screen, pool);
    if explain {
        for (_, member) in pool.drives() {
            screen.blank();
            drive::write(screen, &member.drive);
        }
    }
}

fn write_plan(screen: &mut Screen, pool: &PoolReport, explain: bool) {
    let more_advice = if explain { &pool.more_advice[..] } else { &[] };
    let indent = " ".repeat(COMMAND_INDENT);

    for (number, step) in (1..).zip(pool.advice.iter().chain(more_advice)) {
        let label = if number == 1 {
            phrases::advice_title(pool)
        } else {
            ""
        };
        screen.fact(label, &format!("{number}. {}", advice::summary(step)));
        screen.line(DIM, &format!("{indent}{}", advice::command(step)));
        if let Some(command) = step.locate_command() {
            screen.line(DIM, &format!("{indent}{command}  # lights its slot"));
        }
    }
}

fn chance_in_a_line(chance: Chance) -> String {
    let line = format!("{} within {}", chance.odds, chance.horizon);
    match chance.range {
        Some(range) => format!("{line} (90%: {range})"),
        None => line,
    }
}
