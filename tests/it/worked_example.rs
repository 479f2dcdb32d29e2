//! `docs/worked-example.md`: its sums are right, and they agree with the product as it says.

use crate::support::*;
use serde_json::Value;

/// A line of the page such as `exposed hours = 124 + 108.0 = 232.0`.
struct Sum<'a> {
    name: &'a str,
    expression: &'a str,
    result: &'a str,
}

fn page() -> String {
    read_repository("docs/worked-example.md")
}

/// Every line of the page's `text` blocks.
fn sums(page: &str) -> Vec<Sum<'_>> {
    let blocks = page.split("```text\n").skip(1);
    let lines = blocks.flat_map(|block| block.lines().take_while(|line| *line != "```"));
    lines
        .map(
            |line| match line.split('=').map(str::trim).collect::<Vec<_>>()[..] {
                [name, expression, result] => Sum {
                    name,
                    expression,
                    result,
                },
                _ => panic!("{line:?} is no sum"),
            },
        )
        .collect()
}

fn number(written: &str) -> f64 {
    written.replace(',', "").parse().expect(written)
}

/// `×` and `/` go from left to right, and before `+`.
fn evaluate(expression: &str) -> f64 {
    let quotient = |factor: &str| {
        let numbers = factor.split(" / ").map(number);
        numbers
            .reduce(|dividend, divisor| dividend / divisor)
            .unwrap()
    };
    let product = |term: &str| term.split(" × ").map(quotient).product::<f64>();
    expression.split(" + ").map(product).sum()
}

fn result_of(name: &str) -> f64 {
    let page = page();
    let found = sums(&page).into_iter().find(|sum| sum.name == name);
    number(found.expect(name).result)
}

/// The page's result is `exact`, but for rounding to four digits along the way.
#[track_caller]
fn assert_result(name: &str, exact: f64) {
    let written = result_of(name);
    let is_near = (written / exact - 1.0).abs() < 5e-4;
    assert!(is_near, "{name} is {exact}, and not {written}");
}

fn report_with(more: &[&str]) -> Value {
    json(&[&["report", "--from", &lab(DEGRADED)], more].concat())
}

#[test]
fn a_calculator_gives_each_result_to_its_last_digit() {
    let page = page();
    let sums = sums(&page);
    assert!(sums.len() > 10);

    for sum in sums {
        let (_, decimals) = sum.result.split_once('.').unwrap_or_default();
        let computed = format!("{:.*}", decimals.len(), evaluate(sum.expression));
        assert_eq!(computed, sum.result.replace(',', ""), "{}", sum.name);
    }
}

#[test]
fn the_sums_start_from_what_the_product_assumes() {
    let report = report_with(&[]);
    let vdev = &report["pools"][0]["vdevs"][0];
    assert_eq!([&vdev["width"], &vdev["fault_tolerance"]], [6, 1]);

    let afr = vdev["drives"][0]["afr"].number();
    assert_result("AFR", afr);
    assert_result("hourly rate", afr / 8760.0);

    let seconds_to_copy = vdev["allocated_bytes"].number() / 6.0 / 100e6;
    assert!((result_of("seconds to copy") - seconds_to_copy).abs() < 0.005);
    assert_eq!((vdev["resilver_hours"].number() * 3600.0).round(), 60.0);
    let repair = vdev["mttr_hours"].number();
    assert_result("repair hours", repair);

    let together = &vdev["failing_together"]["best"];
    let strained = together["strain"].number() * repair;
    let burst = together["burst_hours"].number();
    assert_result("strained hours", strained);
    assert_result("exposed hours", burst + strained);

    let late_share = (-1.0_f64).exp();
    assert_result("after an early one", burst + (1.0 - late_share) * strained);
    assert_result("after a late one", burst + late_share * strained);
}

#[test]
fn the_gaps_to_the_chain_are_as_the_page_says() {
    let page = page().replace('\n', " ");
    let pool = &report_with(&[])["pools"][0];
    let exact = pool["incident_loss_probability"].number();
    let percent_over = |chance: f64| 100.0 * (chance / exact - 1.0);

    let rough = percent_over(result_of("rough chance"));
    assert_has(&page, &format!("rough chance is {rough:.0}% too high"));
    let better = percent_over(result_of("better chance"));
    assert_has(&page, &format!("better chance is {better:.1}% above it"));
    let month = percent_over(pool["loss_probability"]["30d"].number());
    assert_has(&page, &format!("days of the month add {month:.1}%"));
}

#[test]
fn with_one_more_drive_gone_only_the_third_failure_is_left() {
    let pool = &report_with(&["--fail", "Z30LAB02"])["pools"][0];
    let chance = pool["incident_loss_probability"].number();

    // A rate times a time is a hazard, which a small chance is only close to.
    assert_result("third failure", -(1.0 - chance).ln());
}
