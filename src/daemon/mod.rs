//! The daemon: a monitor thread that makes snapshots, and an HTTP server that hands them out.

mod auth;
mod kernel_watch;
mod listener;
mod monitor;
mod routes;
mod snapshot;
mod web_config;

use crate::facts::units::Hours;
use crate::host::command;
use crate::host::files;
use crate::host::source::Source;
use crate::read::config::{Config, DEFAULT_LISTEN};
use anyhow::{Context, bail};
use monitor::{Event, Monitor};
use sd_notify::NotifyState;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tracing::{error, info};
use web_config::WebConfig;

/// So that the first scrape has figures, unless `zpool` hangs.
const WAIT_FOR_FIRST_READING: Duration = Duration::from_secs(3);

/// From the command line. Each takes the place of the config's setting.
#[derive(Clone)]
pub struct Options {
    pub config: Option<PathBuf>,
    pub listen: Option<String>,
    pub interval: Option<Hours>,
    pub state_dir: Option<PathBuf>,
    pub web_config: Option<PathBuf>,
}

impl Options {
    fn load_web_config(&self, config: &Config) -> anyhow::Result<WebConfig> {
        let path = self
            .web_config
            .as_ref()
            .or(config.serve.web_config.as_ref());
        path.map_or_else(|| Ok(WebConfig::default()), |path| WebConfig::load(path))
    }

    fn reload(&self) -> anyhow::Result<(Config, WebConfig)> {
        let config = self
            .config
            .as_deref()
            .map_or_else(|| Ok(Config::default()), files::load_config)?;
        let web = self.load_web_config(&config)?;
        Ok((config, web))
    }
}

pub fn serve(source: Source, config: Config, options: Options) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(4)
        .build()?;
    let outcome = runtime.block_on(run(source, config, options));
    command::stop_all();
    runtime.shutdown_background();
    outcome
}

async fn run(source: Source, config: Config, options: Options) -> anyhow::Result<()> {
    let [terminate, interrupt, hang_up] = [
        SignalKind::terminate(),
        SignalKind::interrupt(),
        SignalKind::hangup(),
    ]
    .map(signal);
    let (mut terminate, mut interrupt, mut hang_up) = (terminate?, interrupt?, hang_up?);
    let (set_web, web) = watch::channel(Arc::new(options.load_web_config(&config)?));
    let address = options
        .listen
        .as_deref()
        .or(config.serve.listen.as_deref())
        .unwrap_or(DEFAULT_LISTEN);
    let socket = listener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let address = socket.local_addr()?;

    let (events, inbox) = mpsc::channel();
    let (monitor, mut snapshots) = Monitor::new(source, config, &options, events.clone())?;
    std::thread::Builder::new()
        .name("monitor".into())
        .spawn(move || monitor.run(&inbox))?;
    let first_reading = snapshots.wait_for(|snapshot| snapshot.has_collected);
    drop(tokio::time::timeout(WAIT_FOR_FIRST_READING, first_reading).await);
    let scheme = if web.borrow().tls.is_some() {
        "https"
    } else {
        "http"
    };
    tokio::spawn(listener::accept(
        socket,
        routes::Site::new(snapshots.clone()),
        web,
    ));
    info!("listening on {scheme}://{address}/");
    let _ = sd_notify::notify(&[NotifyState::Ready]);

    let set_web = Arc::new(set_web);
    let mut monitor_ended = std::pin::pin!(async { while snapshots.changed().await.is_ok() {} });
    loop {
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            () = &mut monitor_ended => bail!("the monitor has stopped"),
            _ = hang_up.recv() => {
                let (options, events, set_web) = (options.clone(), events.clone(), set_web.clone());
                tokio::task::spawn_blocking(move || reload(&options, &events, &set_web));
            }
        }
    }
    info!("stopping");
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    let _ = events.send(Event::Stop);
    monitor_ended.await;
    Ok(())
}

fn reload(
    options: &Options,
    events: &mpsc::Sender<Event>,
    set_web: &watch::Sender<Arc<WebConfig>>,
) {
    let config = match options.reload() {
        Ok((config, web)) => {
            set_web.send_replace(Arc::new(web));
            Some(Box::new(config))
        }
        Err(fault) => {
            error!("the config was not reloaded, and the old one stays in force: {fault:#}");
            None
        }
    };
    let _ = events.send(Event::Reloaded(config));
}
