//! Both pages in Chromium, driven over WebDriver.

use crate::support::*;
use serde_json::{Value, json};
use std::process::Command;

const POOL: &str = "<img src=x onerror=alert(1)>";
const MODEL: &str = "</div><script>alert(2)</script>";

struct Browser {
    session: String,
    _driver: Process,
}

fn post(url: String, body: Value) -> Value {
    let text = client()
        .post(url)
        .send(body.to_string())
        .unwrap()
        .body_mut()
        .read_to_string()
        .unwrap();
    let answer = serde_json::from_str::<Value>(&text).unwrap()["value"].take();
    assert!(answer["error"].is_null(), "{answer}");
    answer
}

impl Browser {
    /// As narrow as a phone.
    fn start() -> Self {
        let driver = Process::start(Command::new("chromedriver").arg("--port=0"));
        let url = format!(
            "http://127.0.0.1:{}/session",
            driver.port_after("successfully on port ")
        );
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-proxy-server",
        ];
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        flags.extend(
            rustix::process::geteuid()
                .is_root()
                .then_some("--no-sandbox"),
        );
        let options = json!({ "args": flags, "mobileEmulation": { "deviceMetrics": { "width": 360, "height": 700, "mobile": false, "touch": false } } });
        let session = post(
            url.clone(),
            json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": options } } }),
        );
        Self {
            session: format!("{url}/{}", session["sessionId"].as_str().unwrap()),
            _driver: driver,
        }
    }

    fn open(&self, url: &str) {
        post(format!("{}/url", self.session), json!({ "url": url }));
    }

    fn value_of(&self, expression: &str) -> Value {
        post(
            format!("{}/execute/sync", self.session),
            json!({ "script": format!("return {expression}"), "args": [] }),
        )
    }

    fn text(&self) -> String {
        self.value_of("document.body.innerText")
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// `action` is WebDriver's `click`, `clear` or `value`, which types `keys`.
    fn act(&self, selector: &str, action: &str, keys: &str) {
        let found = post(
            format!("{}/element", self.session),
            json!({ "using": "css selector", "value": selector }),
        );
        let element = found
            .as_object()
            .unwrap()
            .values()
            .next()
            .unwrap()
            .as_str()
            .unwrap();
        post(
            format!("{}/element/{element}/{action}", self.session),
            json!({ "text": keys }),
        );
    }

    fn assert_is_sound(&self) {
        assert_eq!(
            self.value_of("document.querySelectorAll('main img, main script').length"),
            0
        );
        assert_eq!(
            self.value_of("document.documentElement.scrollWidth <= 360"),
            true
        );
        assert_eq!(
            self.value_of("performance.getEntriesByType('resource').every(it => it.name.startsWith(location.origin))"),
            true
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = client().delete(&self.session).call();
    }
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn the_status_page_shows_names_as_text_and_keeps_itself_current() {
    let nas = Nas::new(HEALTHY);
    ["zpool-status.txt", "zpool-list.txt"]
        .iter()
        .for_each(|file| nas.edit(file, "tank", POOL));
    nas.edit("smart/sda.json", "ST4000DM000-1F2168", MODEL);
    let (daemon, browser) = (nas.serve(&[]), Browser::start());
    daemon.wait_for("drive_age_seconds", 3600.0);
    browser.open(&format!("http://{}/", daemon.address));
    assert_has(&browser.text(), "Nothing needs doing");
    browser.act(".more > summary", "click", "");
    browser.act(".drives summary", "click", "");
    assert_has(&browser.text(), &format!("{POOL} is whole"));
    assert_has(&browser.text(), MODEL);
    assert_eq!(
        browser.value_of("document.querySelectorAll('.tile').length"),
        6
    );
    browser.assert_is_sound();

    nas.edit("zpool-status.txt", "LAB02  ONLINE ", "LAB02  FAULTED");
    until("the page to refresh", || {
        browser
            .text()
            .contains(&format!("{POOL} has 1 missing slot"))
    });
    assert_has(&browser.text(), MODEL);
    assert_has(&browser.text(), "Z30LAB02 was lost");
    browser.assert_is_sound();

    nas.edit("zpool-status.txt", "LAB02  FAULTED", "LAB02  ONLINE ");
    until("the page to be calm", || {
        browser.text().contains("Nothing needs doing")
    });
    drop(daemon);
    until("the page to say that it is stale", || {
        browser
            .text()
            .contains("STALE: the daemon has not answered")
    });
    assert!(!browser.text().contains("Nothing needs doing"));
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn a_phone_shows_the_first_step_without_scrolling_and_fits_the_history() {
    let nas = Nas::new(HEALTHY);
    let (daemon, browser) = (nas.serve(&["--demo"]), Browser::start());
    browser.open(&format!("http://{}/", daemon.address));
    assert_eq!(
        browser
            .value_of("document.querySelector('.plan code').getBoundingClientRect().bottom < 700"),
        true
    );
    assert_eq!(
        browser
            .value_of("document.querySelector('.plot path').getBoundingClientRect().height > 50"),
        true
    );

    browser
        .value_of("document.querySelectorAll('details').forEach(details => details.open = true)");
    browser.assert_is_sound();
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn the_calculator_page_compares_what_is_typed_and_its_url_can_be_shared() {
    let nas = Nas::new(HEALTHY);
    let (daemon, browser) = (nas.serve(&[]), Browser::start());
    browser.open(&format!("http://{}/", daemon.address));
    browser.act("nav a[href=calc]", "click", "");
    let submit = |layouts: &str, expected: &str| {
        browser.act("[name=layouts]", "clear", "");
        browser.act("[name=layouts]", "value", layouts);
        browser.act("button", "click", "");
        until(expected, || browser.text().contains(expected));
        browser.assert_is_sound();
    };
    submit(&format!("\">{POOL}"), "is not KIND:WIDTH");
    browser.act("[name=afr]", "value", "3%");
    submit("raidz2:6+mirror:2 raid10:8", "AFR of 3%");
    assert_eq!(
        browser.value_of("document.querySelectorAll('polyline').length"),
        4
    );
    let (url, text) = (browser.value_of("location.href"), browser.text());
    browser.open("about:blank");
    browser.open(url.as_str().unwrap());
    assert_eq!(browser.text(), text);
    assert_has(&text, "raidz2:6+mirror:2");
}
