//! The commands that read no pool: `drive`, `import` and `calc`.

use crate::support::*;
use serde_json::Value;

#[test]
fn drive_answers_in_order_even_past_a_bad_file() {
    let nvme = lab("all-classes/smart/nvme0n1.json");
    let not_smart = lab("all-classes/zpool-list.txt");
    let disk = lab("all-classes/smart/sda.json");

    let output = run(&["drive", "--format", "json", &nvme, &not_smart, &disk]);
    assert_eq!(output.status.code(), Some(1));
    assert_has(&stderr(&output), "zpool-list.txt: line 1");

    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    let media = [0, 1, 2].map(|index| answer["drives"][index]["media"].as_str());
    assert_eq!(media, [Some("nvme"), None, Some("hdd")]);
}

/// A hundred drive-years of the model `ACME 1`, with 50 failures.
fn daily_csv() -> String {
    let mut csv = "date,serial_number,model,failure\n".to_owned();
    for row in 0..36_500 {
        let failed = u8::from(row % 730 == 0);
        csv += &format!("2026-01-01,S{row},ACME 1,{failed}\n");
    }
    csv
}

#[test]
fn an_imported_table_changes_its_models_rate() {
    let nas = Nas::new(HEALTHY);
    let [days, table, drive] = ["days", "table.csv", "drive.txt"].map(|name| nas.path(name));
    let import = || nas.run(&["import", &days, "--output", &table]);
    let afr = || {
        let answer = json(&["drive", &drive, "--config", &nas.path("config.toml")]);
        answer["drives"][0]["afr"].number()
    };

    nas.write("days/2026-01-01.csv", daily_csv());
    stdout(import());
    assert_has(&nas.read("table.csv"), "ACME 1,36500,50,");

    nas.write("drive.txt", "Device Model: ACME 1\n");
    let before = afr();
    nas.configure("[model]\ntables = ['table.csv']");
    assert!(afr() > 8.0 * before);

    nas.write("days/2026-01-02.csv", "model,failure\nX,maybe\n");
    assert_has(&refusal(import()), "2026-01-02.csv: line 2");
    assert_has(&nas.read("table.csv"), "ACME 1,36500,50,");
}

#[test]
fn calc_writes_a_table_csv_and_a_plot() {
    let nas = Nas::new(HEALTHY);
    assert_has(&stdout(run(&["calc", "--drives", "12"])), "raidz3:12 *");

    let as_csv = ["calc", "raidz2:8", "duplicated:3", "--format", "csv"];
    let plot = ["--plot", &nas.path("plot.svg"), "--plot-by", "years"];
    let csv = stdout(run(&[&as_csv[..], &plot].concat()));
    assert!(csv.starts_with("layout,drives,data_drives,"));
    assert_has_all(&csv, &["loss_probability_10y", "\nduplicated:3,3,1.5,1.5,"]);
    assert_eq!(nas.read("plot.svg").matches("<polyline").count(), 2);

    let doubtful = run(&["calc", "mirror:2", "--afr", "2"]);
    assert_has(&stderr(&doubtful), "means 200% a year");
}
