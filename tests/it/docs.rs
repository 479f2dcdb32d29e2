//! The samples in the README and under `docs/`, tried as a reader would, from the top of each page.
//!
//! | block | what must hold |
//! |---|---|
//! | `toml` | It loads as a config. If it opens with `# NAME.toml`, later commands find it by that name. |
//! | `yaml` | The daemon starts with it as its web config. |
//! | `sh` | Each `zpool-risk` command succeeds, and a config in a here-document loads. Nothing else is run. |
//! | `console` | Each `$ command` prints the lines under it, where `...` stands for any lines. |
//!
//! `UPDATE_GOLDEN=1 cargo test docs` rewrites the output that is shown. `tests/nas/manual.py` runs
//! the commands that need a real NAS.

mod markdown;
mod sandbox;
mod shell;
mod shown;

use crate::support::repository;
use markdown::{Block, Page};
use sandbox::Sandbox;
use std::collections::BTreeSet;
use std::fs;

/// What is wrong, for the page's author.
type Fault = String;

/// Goes through the samples, and notes which kinds it has met, so that finding none cannot pass.
struct Trial {
    sandbox: Sandbox,
    kinds_met: BTreeSet<&'static str>,
    faults: Vec<Fault>,
}

impl Trial {
    /// Gives the page's text with today's output in it.
    fn page(&mut self, page: &Page) -> String {
        let mut renewed = page.text.clone();
        for block in page.blocks() {
            match self.block(&block) {
                Ok(None) => {}
                Ok(Some(text)) => {
                    renewed = renewed.replacen(&block.fenced(block.text), &block.fenced(&text), 1);
                    if !is_updating() {
                        self.fail(page, &block, &outdated(&text));
                    }
                }
                Err(fault) => self.fail(page, &block, &fault),
            }
        }
        renewed
    }

    /// Gives the block's new text, if the output that it shows is out of date.
    fn block(&mut self, block: &Block) -> Result<Option<String>, Fault> {
        match block.language {
            "toml" => self.config(block.text)?,
            "yaml" => self.web_config(block.text)?,
            "sh" => self.script(block.text)?,
            "console" => return self.session(block.text),
            "text" | "csv" | "json" | "rust" => {}
            other => return Err(format!("a block marked {other:?} would go untried")),
        }
        Ok(None)
    }

    fn config(&mut self, text: &str) -> Result<(), Fault> {
        self.kinds_met.insert("config");
        self.sandbox.load_config(text)
    }

    fn web_config(&mut self, text: &str) -> Result<(), Fault> {
        self.kinds_met.insert("web config");
        self.sandbox.load_web_config(text)
    }

    fn script(&mut self, script: &str) -> Result<(), Fault> {
        if let Some(config) = shell::config_written_by(script) {
            self.kinds_met.insert("here-document");
            self.sandbox.load_config(config)?;
        }
        for command in shell::our_commands(script) {
            self.kinds_met.insert("command");
            self.sandbox.run(&command)?;
        }
        Ok(())
    }

    fn session(&mut self, session: &str) -> Result<Option<String>, Fault> {
        let mut renewed = String::new();
        for exchange in shell::exchanges(session)? {
            self.kinds_met.insert("output");
            let printed = self.sandbox.run(&exchange.command())?;
            renewed += &exchange.typed;
            renewed += &shown::renew(&exchange.shown, &printed);
        }
        Ok((renewed != session).then_some(renewed))
    }

    fn fail(&mut self, page: &Page, block: &Block, fault: &str) {
        self.faults
            .push(format!("{}:{}: {fault}", page.name, block.line));
    }
}

fn is_updating() -> bool {
    std::env::var_os("UPDATE_GOLDEN").is_some()
}

fn outdated(renewed: &str) -> Fault {
    format!("the output has changed; UPDATE_GOLDEN=1 accepts this:\n{renewed}")
}

#[test]
fn every_sample_runs_and_prints_what_is_shown() {
    let mut trial = Trial {
        sandbox: Sandbox::new(),
        kinds_met: BTreeSet::new(),
        faults: Vec::new(),
    };
    for page in Page::all() {
        let renewed = trial.page(&page);
        if is_updating() && renewed != page.text {
            fs::write(repository(&page.name), renewed).unwrap();
        }
    }

    assert!(trial.faults.is_empty(), "\n{}", trial.faults.join("\n\n"));
    assert_eq!(
        Vec::from_iter(trial.kinds_met),
        ["command", "config", "here-document", "output", "web config"]
    );
}

fn resolves(page: &Page, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => repository(&page.name),
        _ => repository(&page.name).with_file_name(file),
    };
    if anchor.is_empty() {
        return target.exists();
    }
    fs::read_to_string(target)
        .is_ok_and(|text| markdown::anchors(&text).any(|found| found == anchor))
}

#[test]
fn every_link_within_the_repository_resolves() {
    let mut links = 0;
    let mut broken = Vec::new();
    for page in Page::all() {
        for link in page.links().filter(|link| !link.contains("://")) {
            links += 1;
            if !resolves(&page, link) {
                broken.push(format!("{}: {link}", page.name));
            }
        }
    }

    assert!(broken.is_empty(), "{broken:#?}");
    assert!(links > 0);
}

#[test]
fn the_readme_links_to_every_page() {
    let pages = Page::all();
    let (readme, others) = pages.split_first().unwrap();
    assert!(!others.is_empty());
    for page in others {
        let is_linked = readme.links().any(|link| link == page.name);
        assert!(is_linked, "the README lacks {}", page.name);
    }
}
