//! The daemon: a monitor thread that makes snapshots, and an HTTP server that hands them out.
//!
//! The two are apart because `zpool` can hang, and that is just when a scrape must still be
//! answered.
//!
//! The `monitor` publishes a `snapshot` after each refresh, and `kernel_watch` tells it when one is
//! needed early. The `server` takes connections, and `routes` answers from the latest snapshot, to
//! those whom `web_config` and `auth` let in. This file starts the two, and turns signals into a
//! `reload` or a stop.

mod auth;
mod kernel_watch;
mod monitor;
mod options;
mod reload;
mod routes;
mod server;
mod snapshot;
mod web_config;

pub use options::Options;

use crate::host::command;
use crate::host::source::Source;
use crate::read::config::Config;
use anyhow::{Context, Result, bail};
use monitor::{Event, Monitor};
use reload::Reloader;
use routes::Site;
use rustix::process::Signal;
use sd_notify::NotifyState;
use snapshot::Snapshot;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tracing::info;
use web_config::WebConfig;

/// So that the first scrape has figures, unless `zpool` hangs.
const WAIT_FOR_FIRST_READING: Duration = Duration::from_secs(3);
/// One for each kind of slow work in `routes`. Nothing that touches a disk may take one.
const BLOCKING_THREADS: usize = 4;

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
    let mut stop = pin!(stop_signal()?);
    let mut hang_up = signal(SignalKind::hangup())?;
    // With a handler, a save that is over `ulimit -f` only fails.
    let _too_large = signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?;

    let (events, inbox) = mpsc::channel();
    let mut reloader = Reloader::new(options.clone(), events.clone());
    let web = reloader.web_configs();
    tokio::select! {
        outcome = reloader.load_web_config(&config) => outcome?,
        () = &mut stop => return Ok(()),
    }

    let address = options.listen_address(&config);
    let socket = server::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let address = socket.local_addr()?;

    let monitor = Monitor::new(source, config, &options, web.clone(), events.clone())?;
    let mut snapshots = monitor.snapshots();
    let thread = std::thread::Builder::new().name("monitor".into());
    thread.spawn(move || monitor.run(&inbox))?;
    tokio::spawn(serve_when_ready(socket, address, snapshots.clone(), web));

    // Without the monitor, the server would hand out its last snapshot for ever.
    let mut monitor_ended = pin!(async { while snapshots.changed().await.is_ok() {} });
    loop {
        tokio::select! {
            () = &mut stop => break,
            () = &mut monitor_ended => bail!("the monitor has stopped"),
            _ = hang_up.recv() => reloader.reload(),
        }
    }

    info!("stopping");
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    let _ = events.send(Event::Stop);
    monitor_ended.await;
    Ok(())
}

/// The handlers are in place when this returns, and not only once it is awaited.
fn stop_signal() -> Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

async fn serve_when_ready(
    socket: TcpListener,
    address: SocketAddr,
    mut snapshots: watch::Receiver<Arc<Snapshot>>,
    mut web: watch::Receiver<Arc<WebConfig>>,
) {
    let first_reading = snapshots.wait_for(|snapshot| snapshot.has_collected);
    drop(tokio::time::timeout(WAIT_FOR_FIRST_READING, first_reading).await);
    // Even with no web config yet, or systemd would end a daemon that is alerting.
    let _ = sd_notify::notify(&[NotifyState::Ready]);

    if web.changed().await.is_ok() {
        info!("listening on {}://{address}/", web.borrow().scheme());
        server::accept(socket, Site::new(snapshots), web).await;
    }
}
