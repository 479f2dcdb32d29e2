//! Reading the configs while the daemon runs, from a file system that may hang.
//!
//! Each reading has a thread of its own, and not one of the server's. That thread only reads. What it
//! has read is put in force by a task that the next reload cancels, so a slow reading can never undo a
//! later one. The [`Gate`] keeps the threads that never come back few.

use super::monitor::Event;
use super::options::Options;
use super::web_config::WebConfig;
use crate::host::files;
use crate::host::hangs::{Gate, SLOW_READ};
use crate::read::config::Config;
use anyhow::Result;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tracing::{error, warn};

/// For a reload that has found an earlier one still reading the same file.
const TRY_AGAIN_EVERY: Duration = Duration::from_millis(500);

pub struct Reloader {
    loader: Loader,
    /// The only reading that may still take effect.
    latest: Option<JoinHandle<()>>,
}

impl Reloader {
    pub fn new(options: Options, events: mpsc::Sender<Event>) -> Self {
        let loader = Loader {
            options,
            gate: Gate::default(),
            web: watch::Sender::default(),
            events,
        };
        Self {
            loader,
            latest: None,
        }
    }

    /// It first changes when a web config has been read. Until then nobody may be served.
    pub fn web_configs(&self) -> watch::Receiver<Arc<WebConfig>> {
        self.loader.web.subscribe()
    }

    /// At the start, a bad web config is an error. One that hangs holds up only the server.
    pub async fn load_web_config(&mut self, config: &Config) -> Result<()> {
        let loader = self.loader.clone();
        let (path, gate) = (loader.options.web_config_path(config), loader.gate.clone());
        let mut reading = Box::pin(on_own_thread(move || web_config_at(path, &gate)));
        if let Ok(outcome) = timeout(SLOW_READ, &mut reading).await {
            loader.set_web(outcome?);
            return Ok(());
        }

        warn!("nothing is served until the web config has been read; monitoring goes on");
        self.supersede(async move {
            match reading.await {
                Ok(web) => loader.set_web(web),
                Err(fault) => error!("nothing is served until a reload succeeds: {fault:#}"),
            }
        });
        Ok(())
    }

    /// Returns at once.
    pub fn reload(&mut self) {
        self.supersede(self.loader.clone().reload());
    }

    /// The runtime has one thread, so a task that is cancelled here takes no further step.
    fn supersede(&mut self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some(earlier) = self.latest.replace(tokio::spawn(task)) {
            earlier.abort();
        }
    }
}

/// Reads the configs, and hands one to the server and the other to the monitor.
#[derive(Clone)]
struct Loader {
    options: Options,
    gate: Gate,
    web: watch::Sender<Arc<WebConfig>>,
    events: mpsc::Sender<Event>,
}

impl Loader {
    async fn reload(self) {
        let mut reading = pin!(self.read_when_free());
        let outcome = match timeout(SLOW_READ, &mut reading).await {
            Ok(outcome) => outcome,
            Err(_) => {
                error!("the reload hangs, and the old config stays in force until it ends");
                self.tell_monitor(Event::Reloaded(None));
                reading.await
            }
        };

        match outcome {
            Ok((config, web)) => {
                self.set_web(web);
                self.tell_monitor(Event::Reloaded(Some(Box::new(config))));
            }
            Err(fault) => {
                error!("the config was not reloaded, and the old one stays in force: {fault:#}");
                self.tell_monitor(Event::Reloaded(None));
            }
        }
    }

    async fn read_when_free(&self) -> Result<(Config, WebConfig)> {
        loop {
            let (options, gate) = (self.options.clone(), self.gate.clone());
            match on_own_thread(move || read_both(&options, &gate)).await {
                Err(fault) if Gate::has_refused(&fault) => sleep(TRY_AGAIN_EVERY).await,
                outcome => return outcome,
            }
        }
    }

    fn set_web(&self, web: WebConfig) {
        self.web.send_replace(Arc::new(web));
    }

    fn tell_monitor(&self, event: Event) {
        // It is gone only when the daemon is stopping.
        let _ = self.events.send(event);
    }
}

/// Both or neither, so that a reload is never half done.
fn read_both(options: &Options, gate: &Gate) -> Result<(Config, WebConfig)> {
    let config = match &options.config {
        Some(path) => files::load_config_through(gate, path)?,
        None => Config::default(),
    };
    let web = web_config_at(options.web_config_path(&config), gate)?;
    Ok((config, web))
}

fn web_config_at(path: Option<PathBuf>, gate: &Gate) -> Result<WebConfig> {
    match path {
        Some(path) => WebConfig::load(&path, gate),
        None => Ok(WebConfig::none()),
    }
}

async fn on_own_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (done, outcome) = oneshot::channel();
    let thread = std::thread::Builder::new().name("config".into());
    thread.spawn(move || drop(done.send(work())))?;
    outcome.await?
}
