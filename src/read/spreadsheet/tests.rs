use super::*;
use crate::facts::rate_table::RateTable;
use std::io;

fn days(csv: &str) -> Result<f64, ParseError> {
    let mut sheet = Sheet::open(csv.as_bytes(), &["model", "drive_days"])?;
    assert!(sheet.advance()?);
    sheet.count(sheet.column("drive_days"))
}

#[test]
fn numbers_are_read_as_spreadsheets_write_them() {
    for csv in [
        "model,drive_days\nX,1234567",
        "My drives\n\nModel;Drive days\r\n;\r\nX;1.234.567,0\r\n",
        "\u{feff}model\tdrive-days\nX\t1\u{a0}234\u{a0}567\n",
        "```\nmodel,drive_days\nX,\"1,234,567\"\n```\n",
    ] {
        assert_eq!(days(csv), Ok(1234567.0), "{csv}");
    }
}

#[test]
fn ambiguous_numbers_are_refused_with_their_line() {
    let error = days("model;drive_days\nX;1.234").unwrap_err().to_string();
    assert!(
        error.starts_with("line 2: drive_days is \"1.234\""),
        "{error}"
    );
    assert!(
        days("model,drive_days\nX,1,234")
            .unwrap_err()
            .cause
            .contains("more fields")
    );
}

#[test]
fn a_model_that_looks_like_a_formula_is_written_as_text_and_reads_back_the_same() {
    let models = [
        "=1+1",
        "@SUM(A1)",
        "+1",
        "-1",
        "ATA =2",
        "#5",
        "'=3",
        "'PLAIN",
        "A=B",
        "\"=\"\"A\"\",1\"",
    ];
    let daily: String = models.iter().map(|model| format!("0,{model}\n")).collect();
    let mut table = RateTable::default();
    table
        .read_daily(format!("failure,model\n{daily}").as_bytes())
        .unwrap();
    assert_eq!(table.0.len(), models.len());

    let written = table.to_csv().unwrap();
    for row in csv::Reader::from_reader(&written[..]).records() {
        assert!(!row.unwrap()[0].starts_with(['=', '@', '+', '-']));
    }
    let mut read_back = RateTable::default();
    read_back.read(&written[..]).unwrap();
    assert_eq!(read_back, table);
}

#[test]
fn an_open_quote_cannot_swallow_the_file() {
    let endless = "model,drive_days\n\"X".as_bytes().chain(io::repeat(b'x'));
    let error = Sheet::open(endless, &["model"])
        .unwrap()
        .advance()
        .unwrap_err();
    assert!(error.cause.contains("1 MiB"));
}
