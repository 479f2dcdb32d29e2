//! The history for a terminal. Each event is one line, so that `grep` finds it whole.

use super::{Excerpt, defect_list, minute, power};
use crate::assess::history::day_of;
use crate::facts::quoting::printable;
use crate::facts::units::Probability;
use crate::view::phrases::DEMO_BANNER;
use crate::view::words::odds;
use jiff::civil::Date;

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub fn text(excerpt: Excerpt) -> String {
    let mut sections: Vec<Vec<String>> = Vec::new();
    sections.extend(excerpt.is_demo.then(|| vec![DEMO_BANNER.to_owned()]));
    sections.extend(
        excerpt
            .pools()
            .map(|(name, risks)| months(name, &excerpt.days(risks).collect::<Vec<_>>())),
    );
    sections.push(defects(excerpt));
    sections.push(events(excerpt));

    let lines_of = |section: &Vec<String>| {
        section
            .iter()
            .map(|line| format!("{}\n", printable(line)))
            .collect()
    };
    sections
        .iter()
        .filter(|section| !section.is_empty())
        .map(lines_of)
        .collect::<Vec<String>>()
        .join("\n")
}

/// A row for each month, with a bar for each day that had a reading.
fn months(pool: &str, days: &[(Date, Probability)]) -> Vec<String> {
    let Some((last_day, _)) = days.last() else {
        return vec![format!("{pool}: no reading in this time.")];
    };
    let powers = || days.iter().map(|&(_, risk)| power(risk));
    let lowest = powers().fold(0.0, f64::min);
    // At least a factor of ten, so that a steady risk looks steady.
    let span = powers().fold(lowest + 1.0, f64::max) - lowest;
    let bar = |risk: Probability| {
        BARS[((power(risk) - lowest) / span * (BARS.len() - 1) as f64).round() as usize]
    };

    let mut lines = vec![format!(
        "{pool}: the chance of loss within 30 days, by day and at each month's worst, up to {last_day}"
    )];
    for month in days.chunk_by(|(one, _), (next, _)| one.first_of_month() == next.first_of_month())
    {
        let mut bars = [' '; 31];
        month
            .iter()
            .for_each(|&(day, risk)| bars[day.day() as usize - 1] = bar(risk));
        let worst = Probability(month.iter().map(|(_, risk)| risk.0).fold(0.0, f64::max));
        lines.push(format!(
            "  {}  {}  {}",
            month[0].0.strftime("%Y-%m"),
            String::from_iter(bars),
            odds(worst)
        ));
    }
    lines
}

fn defects(excerpt: Excerpt) -> Vec<String> {
    let mut lines = Vec::new();
    for (id, trend) in excerpt
        .trends()
        .filter(|(_, trend)| trend.has_had_defects())
    {
        lines.push(format!("Defects of {id}, in {}", trend.pool));
        let points = excerpt.points(trend).iter();
        lines.extend(points.map(|point| {
            format!(
                "  {}  {}",
                day_of(point.time()),
                defect_list(point.defects())
            )
        }));
    }
    lines
}

fn events(excerpt: Excerpt) -> Vec<String> {
    let names = excerpt.events().filter_map(|event| event.pool.as_deref());
    let Some(width) = names
        .map(|name| name.chars().count().min(24))
        .max()
        .or(excerpt.events().next().map(|_| 1))
    else {
        return vec!["No events.".to_owned()];
    };

    let lines = excerpt.events().map(|event| {
        format!(
            "  {}  {:width$}  {}",
            minute(event.time),
            event.pool.as_deref().unwrap_or("-"),
            event.text
        )
    });
    std::iter::once("Events (UTC)".to_owned())
        .chain(lines)
        .collect()
}
