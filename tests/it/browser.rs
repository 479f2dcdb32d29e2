//! Both pages in Chromium, driven over WebDriver.

use crate::support::*;
use serde_json::{Value, json};
use std::process::Command;

// Names that would run as script if a page took them for markup.
const POOL: &str = "<img src=x onerror=alert(1)>";
const MODEL: &str = "</div><script>alert(2)</script>";

/// With these, Chromium needs no screen and reaches nothing but loopback.
const CHROMIUM_FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

struct Browser {
    session_url: String,
    _driver: Process,
}

/// Gives WebDriver an order. Its answer may be an error.
fn try_post(url: &str, order: Value) -> Value {
    let response = client().post(url).send(order.to_string()).unwrap();
    parse(&body_of(response))["value"].take()
}

/// Gives WebDriver an order, which must succeed.
fn post(url: &str, order: Value) -> Value {
    let answer = try_post(url, order);
    assert!(answer["error"].is_null(), "{answer}");
    answer
}

impl Browser {
    /// As narrow as a phone.
    fn start() -> Self {
        // Given port 0, ChromeDriver picks one on IPv6, and exits if that number is taken on IPv4.
        let reserved = ReservedPort::new();
        let port_flag = format!("--port={}", reserved.number());
        let driver = Process::start(Command::new("chromedriver").arg(port_flag));
        let port = driver.port_after("successfully on port ");
        let url = format!("http://127.0.0.1:{port}/session");

        let mut flags = CHROMIUM_FLAGS.to_vec();
        if rustix::process::geteuid().is_root() {
            flags.push("--no-sandbox");
        }
        let screen = json!({ "width": 360, "height": 700, "mobile": false, "touch": false });
        let options = json!({ "args": flags, "mobileEmulation": { "deviceMetrics": screen } });
        let wanted = json!({ "alwaysMatch": { "goog:chromeOptions": options } });

        let session = post(&url, json!({ "capabilities": wanted }));
        Self {
            session_url: format!("{url}/{}", session["sessionId"].text()),
            _driver: driver,
        }
    }

    fn order(&self, path: &str, order: Value) -> Value {
        post(&format!("{}/{path}", self.session_url), order)
    }

    fn open(&self, url: &str) {
        self.order("url", json!({ "url": url }));
    }

    fn value_of(&self, expression: &str) -> Value {
        let script = format!("return {expression}");
        self.order("execute/sync", json!({ "script": script, "args": [] }))
    }

    fn count(&self, selector: &str) -> Value {
        self.value_of(&format!("document.querySelectorAll('{selector}').length"))
    }

    fn text(&self) -> String {
        self.value_of("document.body.innerText").text().to_owned()
    }

    /// `action` is WebDriver's `click`, `clear` or `value`, which types `keys`.
    fn act(&self, selector: &str, action: &str, keys: &str) {
        let query = json!({ "using": "css selector", "value": selector });
        // The status page renews itself, and may replace the element just after it is found.
        let answer = eventually(selector, || {
            let found = self.order("element", query.clone());
            let id = found.as_object().unwrap().values().next().unwrap().text();
            let url = format!("{}/element/{id}/{action}", self.session_url);
            let answer = try_post(&url, json!({ "text": keys }));
            (answer["error"] != "stale element reference").then_some(answer)
        });
        assert!(answer["error"].is_null(), "{answer}");
    }

    fn click(&self, selector: &str) {
        self.act(selector, "click", "");
    }

    #[track_caller]
    fn wait_for(&self, part: &str) {
        until(part, || self.text().contains(part));
    }

    #[track_caller]
    fn assert_true(&self, expression: &str) {
        assert_eq!(self.value_of(expression), true, "{expression}");
    }

    /// No name became markup, the page fits the screen, and it loaded nothing from elsewhere.
    #[track_caller]
    fn assert_is_sound(&self) {
        assert_eq!(self.count("main img, main script"), 0);
        self.assert_true("document.documentElement.scrollWidth <= 360");
        self.assert_true(
            "performance.getEntriesByType('resource')\
                .every(resource => resource.name.startsWith(location.origin))",
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = client().delete(&self.session_url).call();
    }
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn the_status_page_shows_names_as_text_and_keeps_itself_current() {
    let nas = Nas::new(HEALTHY);
    nas.edit(STATUS, "tank", POOL);
    nas.edit(LIST, "tank", POOL);
    nas.edit("smart/sda.json", "ST4000DM000-1F2168", MODEL);
    let daemon = nas.serve(&[]);
    let browser = Browser::start();
    daemon.wait_for("drive_age_seconds", 3600.0);

    browser.open(&daemon.url("/"));
    assert_has(&browser.text(), "Nothing needs doing");
    browser.click(".more > summary");
    browser.click(".drives summary");
    assert_has_all(&browser.text(), &[&format!("{POOL} is whole"), MODEL]);
    assert_eq!(browser.count(".tile"), 6);
    browser.assert_is_sound();

    nas.lose("LAB02");
    browser.wait_for(&format!("{POOL} has 1 missing slot"));
    assert_has_all(&browser.text(), &[MODEL, "Z30LAB02 was lost"]);
    browser.assert_is_sound();

    nas.edit(STATUS, "LAB02  FAULTED", "LAB02  ONLINE ");
    browser.wait_for("Nothing needs doing");

    drop(daemon);
    browser.wait_for("STALE: the daemon has not answered");
    assert_lacks(&browser.text(), "Nothing needs doing");
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn a_phone_shows_the_first_step_without_scrolling_and_fits_the_history() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&["--demo"]);
    let browser = Browser::start();
    let box_of = |selector| format!("document.querySelector('{selector}').getBoundingClientRect()");

    browser.open(&daemon.url("/"));
    browser.assert_true(&format!("{}.bottom < 700", box_of(".plan code")));
    browser.assert_true(&format!("{}.height > 50", box_of(".plot path")));

    let unfold_all = "document.querySelectorAll('details').forEach(details => details.open = true)";
    browser.value_of(unfold_all);
    browser.assert_is_sound();
}

#[track_caller]
fn compare(browser: &Browser, layouts: &str, expected: &str) {
    browser.act("[name=layouts]", "clear", "");
    browser.act("[name=layouts]", "value", layouts);
    browser.click("button");
    browser.wait_for(expected);
    browser.assert_is_sound();
}

#[test]
#[ignore = "needs Chromium and ChromeDriver"]
fn the_calculator_page_compares_what_is_typed_and_its_url_can_be_shared() {
    let nas = Nas::new(HEALTHY);
    let daemon = nas.serve(&[]);
    let browser = Browser::start();
    browser.open(&daemon.url("/"));
    browser.click("nav a[href=calc]");

    compare(&browser, &format!("\">{POOL}"), "is not KIND:WIDTH");
    browser.act("[name=afr]", "value", "3%");
    compare(&browser, "raidz2:6+mirror:2 raid10:8", "AFR of 3%");
    assert_eq!(browser.count("polyline"), 4);

    let url = browser.value_of("location.href");
    let text = browser.text();
    browser.open("about:blank");
    browser.open(url.text());
    assert_eq!(browser.text(), text);
    assert_has(&text, "raidz2:6+mirror:2");
}
