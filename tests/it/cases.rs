//! Recorded and computed cases: the output must hold what each `expected.json` holds.
//!
//! Its keys that begin with `_` are about the case: `_tolerance` is the relative error that its
//! floats may have, and `_error` lists, between `|`, the causes of which a refusal must name one.

use crate::support::*;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

#[track_caller]
fn assert_holds(got: &Value, expected: &Value, tolerance: f64, place: &str) {
    match expected {
        Value::Object(fields) => {
            for (key, value) in fields.iter().filter(|(key, _)| !key.starts_with('_')) {
                let place = format!("{place}.{key}");
                // Indexing would give null for a field that is not there.
                assert_holds(got.get(key).expect(&place), value, tolerance, &place);
            }
        }
        Value::Array(items) => {
            assert_eq!(got.as_array().map(Vec::len), Some(items.len()), "{place}");
            for (index, item) in items.iter().enumerate() {
                assert_holds(&got[index], item, tolerance, &format!("{place}[{index}]"));
            }
        }
        Value::Number(number) if number.is_f64() => {
            let got = got.as_f64().expect(place);
            let expected = expected.number();
            let is_near = (got - expected).abs() <= tolerance * expected;
            assert!(is_near, "{place}: {got:e} is not {expected:e}");
        }
        _ => assert_eq!(got, expected, "{place}"),
    }
}

/// Runs the binary with `arguments`, and holds its answer against that of the folder `case`.
fn check(case: &str, arguments: &[&str]) {
    let expected = parse(&fs::read_to_string(format!("{case}/expected.json")).unwrap());

    if let Some(causes) = expected["_error"].as_str() {
        let output = run(arguments);
        let error = stderr(&output);
        // Bad input is 1 and bad usage 2. A crash is neither.
        let is_refused = matches!(output.status.code(), Some(1 | 2));
        assert!(is_refused, "{case}: {error}");
        assert!(
            causes.split('|').any(|cause| error.contains(cause)),
            "{case}"
        );
    } else {
        let tolerance = expected["_tolerance"].as_f64().unwrap_or(1e-9);
        assert_holds(&json(arguments), &expected, tolerance, case);
    }
}

/// The folder of each case under `fixtures/KIND`.
fn cases(kind: &str) -> Vec<String> {
    let cases = entries(&repository("fixtures").join(kind));
    assert!(cases.len() > 10);
    let as_text = |case: &PathBuf| case.display().to_string();
    cases.iter().map(as_text).collect()
}

#[test]
fn lab_recordings_give_their_topologies() {
    for case in cases("lab") {
        check(&case, &["report", "--from", &case]);
    }
}

#[test]
fn the_model_matches_its_independent_computation() {
    for case in cases("expected/model") {
        let config = format!("{case}/config.toml");
        check(&case, &["report", "--from", &case, "--config", &config]);
    }
}

#[test]
fn the_calculator_matches_published_figures() {
    for case in cases("expected/calc") {
        let flags = fs::read_to_string(format!("{case}/args")).unwrap();
        let mut arguments = vec!["calc"];
        arguments.extend(flags.split_whitespace());
        check(&case, &arguments);
    }
}

/// What every form must agree on. Numbers keep one digit, since some forms round the sizes.
fn summary(capture: &str) -> Vec<Value> {
    let fields = [
        "/name",
        "/state",
        "/fault_tolerance",
        "/missing",
        "/spares_available",
        "/scan/kind",
        "/size_bytes",
    ];
    let rounded = |value: &Value| match value.as_f64() {
        Some(number) => format!("{number:.0e}").into(),
        None => value.clone(),
    };

    let mut summary = Vec::new();
    for pool in json(&["report", "--from", capture])["pools"].items() {
        summary.extend(fields.map(|field| rounded(pool.pointer(field).unwrap())));
    }
    summary
}

fn file_name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// A copy of `recording`, with `form` in place of its status or of its list.
fn nas_with_form(recording: &Path, form: &Path) -> Nas {
    let is_status = file_name(form).starts_with("status");
    let replaced = if is_status { STATUS } else { LIST };
    let name = Path::new(replaced).with_extension(form.extension().unwrap());

    let nas = Nas::new(file_name(recording));
    nas.remove(replaced);
    nas.write(file_name(&name), fs::read(form).unwrap());
    nas
}

#[test]
fn every_form_of_status_and_list_gives_the_same_pools() {
    let mut compared = 0;
    for recording in entries(&repository("fixtures/lab")) {
        for form in entries(&recording.join("forms")) {
            let nas = nas_with_form(&recording, &form);
            let expected = summary(recording.to_str().unwrap());
            assert_eq!(summary(&nas.folder()), expected, "{}", form.display());
            compared += 1;
        }
    }
    assert!(compared > 50);
}
