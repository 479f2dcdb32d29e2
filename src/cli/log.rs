//! Log lines on standard error: one line each, with journald's priorities when it is listening.

use crate::facts::quoting::printable;
use std::fmt;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

/// In syslog's numbers, which journald reads.
const INFO_PRIORITY: u8 = 6;

enum LogStyle {
    /// journald adds the time itself, and reads the priority from the prefix.
    Journal,
    Daemon,
    OneShot,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for LogStyle
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        // A message can quote outside text, in which a newline would forge a line of the log.
        let message = printable(&message);

        let (priority, word) = match *event.metadata().level() {
            Level::ERROR => (3, "error"),
            Level::WARN => (4, "warning"),
            _ => (INFO_PRIORITY, "info"),
        };
        match self {
            Self::Journal => writeln!(writer, "<{priority}>{message}"),
            Self::Daemon => writeln!(writer, "{:.0} {word}: {message}", jiff::Timestamp::now()),
            Self::OneShot if priority == INFO_PRIORITY => writeln!(writer, "{message}"),
            Self::OneShot => writeln!(writer, "zpool-risk: {word}: {message}"),
        }
    }
}

/// systemd names the stream that it reads. The variable is inherited by shells that write elsewhere.
fn stderr_is_journal() -> bool {
    let Ok(stderr) = rustix::fs::fstat(std::io::stderr()) else {
        return false;
    };
    std::env::var("JOURNAL_STREAM") == Ok(format!("{}:{}", stderr.st_dev, stderr.st_ino))
}

pub fn start(is_daemon: bool) {
    let style = if stderr_is_journal() {
        LogStyle::Journal
    } else if is_daemon {
        LogStyle::Daemon
    } else {
        LogStyle::OneShot
    };
    let _ = tracing_subscriber::fmt()
        .log_internal_errors(false)
        .with_writer(std::io::stderr)
        .event_format(style)
        .try_init();
}
