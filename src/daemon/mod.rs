//! The daemon: a monitor thread that makes snapshots, and an HTTP server that hands them out.
//!
//! The two are apart because `zpool` can hang, and that is just when a scrape must still be
//! answered.
//!
//! The `monitor` publishes a `snapshot` after each refresh, and `kernel_watch` tells it when one is
//! needed early. The `server` takes connections, and `routes` answers from the latest snapshot, to
//! those whom `web_config` and `auth` let in. This file starts the two, and turns signals into a
//! reload or a stop.

mod auth;
mod kernel_watch;
mod monitor;
mod routes;
mod server;
mod snapshot;
mod web_config;

use crate::facts::units::Hours;
use crate::host::source::Source;
use crate::host::{command, files};
use crate::read::config::{Config, DEFAULT_LISTEN};
use anyhow::{Context, Result, bail};
use monitor::{Event, Monitor};
use routes::Site;
use sd_notify::NotifyState;
use snapshot::Snapshot;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tracing::{error, info};
use web_config::WebConfig;

/// So that the first scrape has figures, unless `zpool` hangs.
const WAIT_FOR_FIRST_READING: Duration = Duration::from_secs(3);
/// One for each kind of slow work in `routes`.
const BLOCKING_THREADS: usize = 4;

/// The daemon's flags. Each takes the place of the config's setting, also after a reload.
#[derive(Clone)]
pub struct Options {
    pub config: Option<PathBuf>,
    pub listen: Option<String>,
    pub interval: Option<Hours>,
    pub state_dir: Option<PathBuf>,
    pub web_config: Option<PathBuf>,
}

impl Options {
    fn listen_address<'a>(&'a self, config: &'a Config) -> &'a str {
        let chosen = self.listen.as_deref().or(config.serve.listen.as_deref());
        chosen.unwrap_or(DEFAULT_LISTEN)
    }

    fn load_web_config(&self, config: &Config) -> Result<WebConfig> {
        let configured = config.serve.web_config.as_ref();
        match self.web_config.as_ref().or(configured) {
            Some(path) => WebConfig::load(path),
            None => Ok(WebConfig::default()),
        }
    }

    /// Both or neither, so that a reload is never half done.
    fn load_configs(&self) -> Result<(Config, WebConfig)> {
        let config = files::load_config_or_defaults(self.config.as_deref())?;
        let web = self.load_web_config(&config)?;
        Ok((config, web))
    }
}

pub fn serve(source: Source, config: Config, options: Options) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(BLOCKING_THREADS)
        .build()?;
    let outcome = runtime.block_on(run(source, config, options));

    command::stop_all();
    runtime.shutdown_background();
    outcome
}

async fn run(source: Source, config: Config, options: Options) -> Result<()> {
    // First of all, since until a signal has a handler it ends the process.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;

    let (set_web, web) = watch::channel(Arc::new(options.load_web_config(&config)?));
    let address = options.listen_address(&config);
    let socket = server::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let url = format!("{}://{}/", web.borrow().scheme(), socket.local_addr()?);

    let (events, inbox) = mpsc::channel();
    let monitor = Monitor::new(source, config, &options, events.clone())?;
    let mut snapshots = start_monitor(monitor, inbox).await?;

    tokio::spawn(server::accept(socket, Site::new(snapshots.clone()), web));
    info!("listening on {url}");
    let _ = sd_notify::notify(&[NotifyState::Ready]);

    let reloader = Arc::new(Reloader {
        options,
        set_web,
        events: events.clone(),
    });
    // Without the monitor, the server would hand out its last snapshot for ever.
    let mut monitor_ended = std::pin::pin!(async { while snapshots.changed().await.is_ok() {} });
    loop {
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            () = &mut monitor_ended => bail!("the monitor has stopped"),
            _ = hang_up.recv() => {
                let reloader = reloader.clone();
                tokio::task::spawn_blocking(move || reloader.reload());
            }
        }
    }

    info!("stopping");
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    let _ = events.send(Event::Stop);
    monitor_ended.await;
    Ok(())
}

async fn start_monitor(
    monitor: Monitor,
    inbox: mpsc::Receiver<Event>,
) -> Result<watch::Receiver<Arc<Snapshot>>> {
    let mut snapshots = monitor.snapshots();
    std::thread::Builder::new()
        .name("monitor".into())
        .spawn(move || monitor.run(&inbox))?;

    let first_reading = snapshots.wait_for(|snapshot| snapshot.has_collected);
    drop(tokio::time::timeout(WAIT_FOR_FIRST_READING, first_reading).await);
    Ok(snapshots)
}

/// Reads the configs anew, and hands one to the server and the other to the monitor.
struct Reloader {
    options: Options,
    set_web: watch::Sender<Arc<WebConfig>>,
    events: mpsc::Sender<Event>,
}

impl Reloader {
    fn reload(&self) {
        let config = match self.options.load_configs() {
            Ok((config, web)) => {
                self.set_web.send_replace(Arc::new(web));
                Some(Box::new(config))
            }
            Err(fault) => {
                error!("the config was not reloaded, and the old one stays in force: {fault:#}");
                None
            }
        };
        let _ = self.events.send(Event::Reloaded(config));
    }
}
