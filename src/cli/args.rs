//! The command line. Its doc comments are the help and the man page.

use crate::facts::layout::Layout;
use crate::facts::quoting::printable;
use crate::facts::units::Hours;
use crate::read::calc::Inputs;
use crate::read::config::quantity;
use crate::view::calc::Axis;
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// How likely each ZFS pool is to be lost, why, and what to do first
///
/// It reads the live system unless given --from or --demo, and never changes a pool.
#[derive(Parser)]
#[command(name = "zpool-risk", version)]
pub struct Cli {
    /// The TOML config [default for the live system: /etc/zpool-risk/config.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the daemon: metrics, the status page and alerts
    Serve(ServeArgs),
    /// Assess the pools once
    Report(ReportArgs),
    /// A Nagios plugin: one line, and exit 0 (ok), 1 (warning), 2 (critical) or 3 (unknown)
    Check(CheckArgs),
    /// Print the weekly summary: each pool's odds, scrub and space, and what to watch
    Summary(CheckArgs),
    /// Show what changed, and when: each pool's daily risk, its events, and its drives' defects
    History(HistoryArgs),
    /// Check this machine's set-up, and say what to mend
    ///
    /// It changes nothing, and unless asked it wakes no drive and sends no message. It exits 1 if it finds a problem.
    Doctor(DoctorArgs),
    /// Record the system as a capture folder, or renew one
    Capture(CaptureArgs),
    /// Rate drives from smartctl's output, with the reasons
    Drive(DriveArgs),
    /// Compare layouts that do not exist yet
    Calc(CalcArgs),
    /// Turn Backblaze-format daily CSVs into a table of observed rates
    Import(ImportArgs),
    /// Send a test notification to each receiver in the config
    TestNotify {
        /// Only to the receiver of this name
        receiver: Option<String>,
    },
    /// Send no messages on a drive or a pool for a while, or list the mutes
    ///
    /// A drive's mute covers what is known of it, and what follows from its failing or being pulled. A
    /// pool's covers what fires now, and offlining, resilvering and exporting. Another drive failing,
    /// new data errors and a pool that stops working are still told.
    Mute(MuteArgs),
    /// End a mute early, so that what still fires is told
    Unmute {
        #[arg(value_name = "DRIVE|POOL")]
        name: String,
        #[command(flatten)]
        state: StateChoice,
    },
    /// Make the daemon forget a pool that was exported or destroyed on purpose
    Forget {
        pool: String,
        #[command(flatten)]
        state: StateChoice,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    Man {
        #[arg(id = "folder", value_name = "FOLDER")]
        directory: PathBuf,
    },
}

#[derive(Args)]
pub struct StateChoice {
    /// The daemon's state folder [default: the config's, or /var/lib/zpool-risk]
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
}

#[derive(Args)]
pub struct MuteArgs {
    /// A pool, or a drive by its name or serial
    #[arg(value_name = "DRIVE|POOL", requires = "length")]
    pub name: Option<String>,
    /// For how long, such as 4h or 7d; at most a year
    #[arg(long = "for", value_name = "TIME", value_parser = quantity::period, requires = "name")]
    pub length: Option<Hours>,
    /// Why, for the report, the page and the history
    #[arg(long, value_name = "TEXT", value_parser = reason, requires = "name")]
    pub reason: Option<String>,
    #[command(flatten)]
    pub state: StateChoice,
}

/// It has to fit in a banner, and in an event of the history.
const LONGEST_REASON: usize = 160;

fn reason(text: &str) -> Result<String, String> {
    let text = text.trim();
    if text.is_empty() || text.chars().count() > LONGEST_REASON || printable(text) != text {
        return Err(format!(
            "give one line of up to {LONGEST_REASON} characters"
        ));
    }
    Ok(text.to_owned())
}

#[derive(Args)]
pub struct SourceChoice {
    /// Read a capture folder, one status file, or - for standard input
    #[arg(long, value_name = "PATH")]
    pub from: Option<PathBuf>,
    /// Read a built-in capture of a made-up, degraded NAS
    #[arg(long, conflicts_with = "from")]
    pub demo: bool,
}

impl SourceChoice {
    pub fn is_live(&self) -> bool {
        self.from.is_none() && !self.demo
    }
}

#[derive(Args)]
pub struct ServeArgs {
    #[command(flatten)]
    pub source: SourceChoice,
    /// Where to listen [default: 127.0.0.1:19134]
    #[arg(long, value_name = "ADDRESS:PORT")]
    pub listen: Option<String>,
    /// How often to read the pools [default: 30s]
    #[arg(long, value_parser = quantity::period)]
    pub interval: Option<Hours>,
    /// Where to keep the drives' history and the alerts across restarts
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
    /// TLS and basic auth, in the Prometheus exporter-toolkit's format
    #[arg(long, value_name = "FILE")]
    pub web_config: Option<PathBuf>,
}

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub source: SourceChoice,
    /// Use what the daemon with this state folder has observed; it is only read
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
}

#[derive(Args)]
pub struct ReportArgs {
    #[command(flatten)]
    pub input: CheckArgs,
    #[arg(long, default_value = "text")]
    pub format: ReportFormat,
    /// Replace this file atomically, as node_exporter's textfile collector needs
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Show the pools as if this drive were pulled, by name or serial; can be repeated
    #[arg(long, value_name = "DRIVE")]
    pub fail: Vec<String>,
    /// In text, add every factor of every drive's rate, and all the advice
    #[arg(long, short = 'v')]
    pub explain: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
    Prometheus,
}

#[derive(Args)]
pub struct HistoryArgs {
    /// Only this pool
    pub pool: Option<String>,
    /// Only this much of the past, such as 90d
    #[arg(long, value_name = "TIME", value_parser = quantity::duration)]
    pub last: Option<Hours>,
    #[arg(long, default_value = "text")]
    pub format: TextOrJson,
    /// The daemon's state folder, which is only read [default: the config's, or /var/lib/zpool-risk]
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
    /// Show the past of the made-up NAS
    #[arg(long, conflicts_with = "state_dir")]
    pub demo: bool,
}

#[derive(Args)]
pub struct DoctorArgs {
    /// Check a daemon that reads this capture, as in a container [default: the config's]
    #[arg(long, value_name = "PATH")]
    pub from: Option<PathBuf>,
    /// Where the daemon listens [default: the config's, or 127.0.0.1:19134]
    #[arg(long, value_name = "ADDRESS:PORT")]
    pub listen: Option<String>,
    /// The daemon's state folder [default: the config's, or /var/lib/zpool-risk]
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
    /// Ask every drive for SMART now, even where that could wake it, as on USB
    #[arg(long)]
    pub wake: bool,
    /// Send a test message to each receiver
    #[arg(long)]
    pub send_test: bool,
    #[arg(long, default_value = "text")]
    pub format: TextOrJson,
}

#[derive(Args)]
pub struct CaptureArgs {
    #[arg(id = "folder", value_name = "DIR")]
    pub directory: PathBuf,
    /// Replace serials, WWNs, UUIDs, and host and file names, for a bug report
    #[arg(long)]
    pub anonymize: bool,
    /// Copy a capture folder or a status file, in place of the live system
    #[arg(long, value_name = "PATH")]
    pub from: Option<PathBuf>,
}

#[derive(Args)]
pub struct DriveArgs {
    /// smartctl's output for one drive each, as JSON or text; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[arg(long, default_value = "text")]
    pub format: TextOrJson,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum TextOrJson {
    Text,
    Json,
}

#[derive(Args)]
pub struct CalcArgs {
    /// KIND:WIDTH or KIND:COUNTxWIDTH, joined by +, such as raidz2:3x8 or raidz2:6+mirror:2
    ///
    /// The kinds are stripe, mirror, raidz1 to raidz3, draid1 to draid3, raid0, raid1, raid4, raid5,
    /// raid6, raid50 and raid60; and, with WIDTH as all the drives, raid10, raid01 and duplicated.
    /// dRAID also takes ZFS's own spelling, such as draid2:4d:12c:2s, and +spare:2 adds hot spares.
    #[arg(value_name = "LAYOUT", required_unless_present = "drives")]
    pub layouts: Vec<Layout>,
    /// Add every sensible ZFS layout of this many drives
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=10_000))]
    pub drives: Option<u16>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[arg(long, default_value = "text")]
    pub format: CalcFormat,
    /// Also draw the layouts' loss curves into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// What the plot shows loss against
    #[arg(long, default_value = "drive-loss", requires = "plot")]
    pub plot_by: Axis,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum CalcFormat {
    #[value(alias = "table")]
    Text,
    Json,
    Csv,
}

#[derive(Args)]
pub struct ImportArgs {
    /// Daily CSVs, gzipped or not, or folders of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Write the table here, in place of standard output
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}
