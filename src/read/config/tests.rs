use super::*;
use crate::facts::units::Probability;

fn error(text: &str) -> String {
    Config::parse(text).unwrap_err().to_string()
}

#[test]
fn values_need_no_quotes_and_may_have_decimal_commas() {
    let text = "root@nas:~# cat config.toml\n[model]\nafr = 0,02 # it's two\nreplace_time = 3 days\nresilver_time = “20h”\n[alerts]\nwarning = 0.01%\n$ ";
    let config = Config::parse(text).unwrap();
    assert_eq!(config.model.afr.unwrap().afr.0, 0.02);
    assert_eq!(
        (config.model.replace_time, config.model.resilver_time),
        (Hours(72.0), Some(Hours(20.0)))
    );
    assert_eq!(config.alerts.warning, Some(Probability(1e-4)));
    assert!(config.warnings().is_empty());
}

#[test]
fn an_afr_of_two_stands_with_a_warning() {
    let config = Config::parse("[model]\nafr = 2\n[drives.a]\nafr = '200%'").unwrap();
    assert_eq!(config.model.afr.unwrap().afr.0, 2.0);
    assert_eq!(config.warnings().len(), 1);
    assert!(config.warnings()[0].contains("means 200% a year"));
}

#[test]
fn errors_name_the_line_the_key_and_the_cause() {
    assert!(error("[model]\n\nafrr = 1").starts_with("line 3: afrr: unknown field `afrr`"));
    assert!(
        error("[model]\nreplace_time = 72")
            .starts_with("line 2: replace_time: \"72\" is not a duration")
    );
    assert!(error("[model]\nafr = 0").contains("no drive's is zero"));
}

#[test]
fn errors_never_quote_a_secret() {
    for text in [
        "notify = 'https://ntfy.example/s3cret'",
        "[[notify]]\nkind = 'ntfy'\nurl = https://ntfy.example/s3cret",
        "[[notify]]\nkind = 'ntfy'\nurll = 'https://ntfy.example/s3cret'",
        "[[notify]]\nkind = 'https://ntfy.example/s3cret'",
    ] {
        assert!(!error(text).contains("s3cret"), "{}", error(text));
    }
}

#[test]
fn every_key_in_the_shipped_config_is_valid() {
    let shipped = include_str!("../../../deploy/config.toml");
    let settings = shipped
        .lines()
        .filter(|line| !line.starts_with("# ") && *line != "#");
    let uncommented: Vec<&str> = settings.map(|line| line.trim_start_matches('#')).collect();
    assert_eq!(
        Config::parse(&uncommented.join("\n")).unwrap().notify.len(),
        6
    );
    assert!(Config::parse(shipped).unwrap().notify.is_empty());
}
