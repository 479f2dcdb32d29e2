//! The fitted numbers as the files of `data/`, with their formulas in comments.

use zpool_risk::harness::AssumedCorrelation;
use zpool_risk::harness::coefficients::{
    ClassPrior, Coefficients, Generation, MODERN_FROM_TB, ModelScales,
};

pub const CREDIT: &str = "# Figures derived from Backblaze Drive Stats; written by examples/fit. See docs/drive-rates.md.\n";
const FLASH_CREDIT: &str =
    "# Those for flash derive from Alibaba's SSD data (Han and others, FAST 2021).\n";

fn class(class: &ClassPrior) -> String {
    format!(
        "afr = {:.5}, mean_age_years = {:.3}, prior_failures = {:.3}",
        class.afr, class.mean_age_years, class.prior_failures
    )
}

fn disk_classes(fitted: &Coefficients) -> String {
    let mut lines = String::new();
    for disks in &fitted.disk_classes {
        lines += &format!("    {{ from_tb = {}, {} }},\n", disks.from_tb, class(disks));
    }
    lines
}

fn models(fitted: &Coefficients) -> String {
    let mut lines = String::new();
    for (model, ModelScales { clean, defects }) in &fitted.models {
        lines += &format!("{model:?} = {{ clean = {clean:.2}, defects = {defects:.2} }}\n");
    }
    lines
}

fn capacities(fitted: &Coefficients) -> String {
    let mut lines = String::new();
    for (model, terabytes) in &fitted.capacity_tb {
        lines += &format!("{model:?} = {terabytes}\n");
    }
    lines
}

fn generation(generation: &Generation) -> String {
    let others = [
        ("clean_power", generation.clean_power),
        ("overlap_power", generation.overlap_power),
        ("defect_scale", generation.defect_scale),
        ("fresh_factor", generation.fresh_factor),
        ("fade_power", generation.fade_power),
        ("steady_power", generation.steady_power),
        ("clean_spread", generation.clean_spread),
        ("defect_spread", generation.defect_spread),
    ];
    let others = others
        .map(|(name, value)| format!("{name} = {value:.3}\n"))
        .concat();
    format!("clean_afr = {:.5}\n{others}", generation.clean_afr)
}

pub fn coefficients(fitted: &Coefficients) -> String {
    let list = |values: [f64; 5]| values.map(|value| format!("{value:.3}")).join(", ");
    format!(
        "{CREDIT}{FLASH_CREDIT}
# Base: (prior_failures + failures / overdispersion) / (prior_failures / afr + drive-years / overdispersion)
overdispersion = {overdispersion:.1}
all_disks = {{ {all_disks} }}
flash = {{ {flash} }}
disk_classes = [
{disk_classes}]

# Age: growth ^ (years - 3) from 1 to 10 years. In the first year, up to infant_excess more, fading over
# infant_years. yearly_growth is of all drives, sick ones included, and is divided by its mean over the
# ages behind the base rate.
[age]
yearly_growth = {yearly_growth:.3}
clean_yearly_growth = {clean_yearly_growth:.3}
infant_excess = {infant_excess:.3}
infant_years = {infant_years:.3}

# Score: the sum of weight * count ^ power, over those of SMART 5, 187, 188, 197 and 198 that are above zero
[defects]
weight = [{weight}]
power = [{power}]

# For each generation, which is modern from {MODERN_FROM_TB} TB up:
#   without defects   clean_afr * (base / 2%) ^ clean_power, up to 0.9 * base, times the clean age curve
#   defects add       defect_scale * score ^ overlap_power
#   after a growth    that, times fresh_factor * (1 + weeks since) ^ -fade_power
#   with none seen    that, times (weeks watched) ^ -steady_power
#   spreads           standard deviations of the rate's logarithm, beside that of the base
[old]
{old}
[modern]
{modern}
# The next year's mean rate: without defects + sickening_share * base * age + lasting_share * what defects add
[year]
sickening_share = {sickening_share:.3}
lasting_share = {lasting_share:.3}

# Models with SMART data: a factor on the rate without defects, and a defect_scale of their own
[models]
{models}
# Of the disks in field-rates.csv, for their class and generation
[capacity_tb]
{capacities}",
        overdispersion = fitted.overdispersion,
        all_disks = class(&fitted.all_disks),
        flash = class(&fitted.flash),
        disk_classes = disk_classes(fitted),
        yearly_growth = fitted.age.yearly_growth,
        clean_yearly_growth = fitted.age.clean_yearly_growth,
        infant_excess = fitted.age.infant_excess,
        infant_years = fitted.age.infant_years,
        weight = list(fitted.defects.weight),
        power = list(fitted.defects.power),
        old = generation(&fitted.old),
        modern = generation(&fitted.modern),
        sickening_share = fitted.year.sickening_share,
        lasting_share = fitted.year.lasting_share,
        models = models(fitted),
        capacities = capacities(fitted),
    )
}

fn medium(name: &str, fitted: &AssumedCorrelation) -> String {
    let mut section = format!("\n[{name}]\nsource = {name:?}\n");
    for (key, correlation) in [
        ("best", fitted.best),
        ("low", fitted.low),
        ("high", fitted.high),
    ] {
        let strain = correlation.strain;
        let burst = correlation.burst.0;
        section += &format!("{key} = {{ strain = {strain:.2}, burst_hours = {burst:.0} }}\n");
    }
    section
}

pub fn correlation(disks: &AssumedCorrelation, flash: &AssumedCorrelation) -> String {
    format!(
        "{CREDIT}{FLASH_CREDIT}\n# One failure exposes the other drives for strain * repair time + burst_hours.\n{}{}",
        medium("disks", disks),
        medium("flash", flash),
    )
}
