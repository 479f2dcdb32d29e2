//! The rules in `data/drive-quirks.toml`, and which of them apply to a drive.

use super::stated::{Attribute, Stated};
use crate::read::known::{Name, Patterns};
use serde::Deserialize;
use std::sync::LazyLock;

static RULES: LazyLock<Rules> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../data/drive-quirks.toml"))
        .expect("the shipped quirks are valid")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rules {
    wear: Vec<Rule>,
    count: Vec<Rule>,
    helium: Vec<Rule>,
    own_log_clock: Vec<Rule>,
    fragile_self_test_log: Vec<Rule>,
    harmed_by_polling: Vec<Rule>,
}

/// The data file explains each field. A condition that is absent holds.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Rule {
    models: Option<Patterns>,
    families: Option<Patterns>,
    firmware: Option<Patterns>,
    id: Option<u16>,
    names: Option<Patterns>,
    beside: Vec<u16>,
    read: Option<WearScale>,
    from: Option<u16>,
    threshold: Option<u64>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WearScale {
    ValueLeft,
    FallenValueLeft,
    #[serde(rename = "value_from_200")]
    ValueFrom200,
    RawLeft,
    RawUsed,
    WrappingValue,
    MiddleWordUsed,
    ShareOfNext,
}

impl Rule {
    fn selects(&self, attribute: &Attribute) -> bool {
        // A pattern's wildcards stop at a slash.
        let is_named = |names: &Patterns| names.matches_text(&attribute.name.replace('/', "_"));
        self.id.is_none_or(|id| id == attribute.id) && self.names.as_ref().is_none_or(is_named)
    }
}

/// The rules as they apply to one drive.
pub struct Quirks {
    model: Name,
    family: Name,
    firmware: Name,
}

impl Quirks {
    fn new(model: Option<&str>, family: Option<&str>, firmware: Option<&str>) -> Self {
        let name = |text: Option<&str>| text.map(Name::new).unwrap_or_default();
        Self {
            model: name(model),
            family: name(family),
            firmware: name(firmware),
        }
    }

    pub fn of(stated: &Stated) -> Self {
        Self::new(
            stated.reading.model.as_deref(),
            stated.family.as_deref(),
            stated.reading.firmware.as_deref(),
        )
    }

    fn applies(&self, rule: &Rule) -> bool {
        let holds = |patterns: &Option<Patterns>, name| {
            patterns
                .as_ref()
                .is_none_or(|patterns| patterns.matches(name))
        };
        holds(&rule.models, &self.model)
            && holds(&rule.families, &self.family)
            && holds(&rule.firmware, &self.firmware)
    }

    fn is_among(&self, rules: &[Rule]) -> bool {
        rules.iter().any(|rule| self.applies(rule))
    }

    /// The attributes that tell of wear, each with its scale, the most trustworthy first.
    pub fn wear_attributes<'a>(
        &'a self,
        stated: &'a Stated,
    ) -> impl Iterator<Item = (&'a Attribute<'a>, WearScale)> {
        let has_its_neighbours =
            |rule: &Rule| rule.beside.iter().all(|&id| stated.attribute(id).is_some());
        let rules = RULES
            .wear
            .iter()
            .filter(move |rule| self.applies(rule) && has_its_neighbours(rule));
        rules.filter_map(|rule| {
            stated
                .attributes
                .iter()
                .find(|attribute| rule.selects(attribute))
                .zip(rule.read)
        })
    }

    /// The attribute that holds the count which `id` holds on other drives, if any does.
    pub fn source_of_count(&self, id: u16) -> Option<u16> {
        let rule = RULES
            .count
            .iter()
            .find(|rule| rule.id == Some(id) && self.applies(rule));
        rule.map_or(Some(id), |rule| rule.from)
    }

    pub fn has_own_log_clock(&self) -> bool {
        self.is_among(&RULES.own_log_clock)
    }
}

/// If `attribute` is a disk's helium level, the level at which its maker calls the disk failed.
pub fn helium_threshold(attribute: &Attribute) -> Option<u64> {
    let usual = RULES
        .helium
        .iter()
        .find(|rule| rule.selects(attribute))?
        .threshold;
    let is_helium = attribute.name.starts_with("Helium")
        || (attribute.name.starts_with("Unknown") && attribute.threshold == usual);
    usual.filter(|_| is_helium)
}

pub fn has_fragile_self_test_log(model: Option<&str>, firmware: Option<&str>) -> bool {
    Quirks::new(model, None, firmware).is_among(&RULES.fragile_self_test_log)
}

pub fn is_harmed_by_polling(model: &str) -> bool {
    Quirks::new(Some(model), None, None).is_among(&RULES.harmed_by_polling)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_has_the_fields_that_its_kind_needs() {
        assert!(
            RULES
                .wear
                .iter()
                .all(|rule| rule.read.is_some() && (rule.id.is_some() || rule.names.is_some()))
        );
        assert!(
            RULES
                .count
                .iter()
                .all(|rule| rule.id.is_some() && rule.models.is_some())
        );
        assert!(
            RULES
                .helium
                .iter()
                .all(|rule| rule.id.is_some() && rule.threshold.is_some_and(|level| level < 100))
        );
    }
}
