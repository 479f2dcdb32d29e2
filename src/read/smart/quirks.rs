//! The rules in `data/drive-quirks.toml`, and which of them apply to a drive.
//!
//! What one maker does in its own way is data, so that a new drive needs a rule and a test, but no
//! code.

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

/// How an attribute tells of wear. The data file explains each way.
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
    /// The first that it selects, provided that the drive has those which must be beside it.
    fn find_attribute<'a>(&self, stated: &'a Stated) -> Option<&'a Attribute<'a>> {
        if !self.beside.iter().all(|&id| stated.attribute(id).is_some()) {
            return None;
        }
        stated
            .attributes
            .iter()
            .find(|attribute| self.selects(attribute))
    }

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
        let holds = |condition: &Option<Patterns>, name| match condition {
            Some(patterns) => patterns.matches(name),
            None => true,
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
        let rules = RULES.wear.iter().filter(|rule| self.applies(rule));
        rules.filter_map(|rule| rule.find_attribute(stated).zip(rule.read))
    }

    /// The attribute that holds the count which `id` holds on other drives, if any does.
    pub fn source_of_count(&self, id: u16) -> Option<u16> {
        let is_relevant = |rule: &&Rule| rule.id == Some(id) && self.applies(rule);
        match RULES.count.iter().find(is_relevant) {
            Some(rule) => rule.from,
            None => Some(id),
        }
    }

    pub fn has_own_log_clock(&self) -> bool {
        self.is_among(&RULES.own_log_clock)
    }
}

/// If `attribute` is a disk's helium level, the level at which its maker calls the disk failed.
pub fn helium_threshold(attribute: &Attribute) -> Option<u64> {
    let rule = RULES.helium.iter().find(|rule| rule.selects(attribute))?;
    // On a disk that smartctl does not know, only the threshold gives it away.
    let is_helium = attribute.name.starts_with("Helium")
        || (attribute.name.starts_with("Unknown") && attribute.threshold == rule.threshold);
    rule.threshold.filter(|_| is_helium)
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
        for rule in &RULES.wear {
            assert!(rule.read.is_some() && (rule.id.is_some() || rule.names.is_some()));
        }
        for rule in &RULES.count {
            assert!(rule.id.is_some() && rule.models.is_some());
        }
        for rule in &RULES.helium {
            assert!(rule.id.is_some() && rule.threshold.is_some_and(|level| level < 100));
        }
    }
}
