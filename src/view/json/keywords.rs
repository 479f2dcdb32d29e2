//! What the JSON calls each value of the report's enums.

use crate::assess::plan::{Action, Stage};
use crate::assess::pools::{Content, ErrorCause, FaultKind, ScanKind};
use crate::model::drive_rate::{Basis, RateSource};

pub fn action(action: Action) -> &'static str {
    match action {
        Action::RuleOutOtherHosts => "rule_out_other_hosts",
        Action::Reconnect => "reconnect",
        Action::Online => "online",
        Action::ImportById => "import_by_id",
        Action::DiscardCheckpoint => "discard_checkpoint",
        Action::CancelRemoval => "cancel_removal",
        Action::Detach => "detach",
        Action::ReplaceMissing => "replace_missing",
        Action::ReplaceAgeing => "replace_ageing",
        Action::ReplaceSpare => "replace_spare",
        Action::ReplaceSmr => "replace_smr",
        Action::UpdateFirmware => "update_firmware",
        Action::Remove => "remove",
        Action::RestoreFiles => "restore_files",
        Action::ClearErrors => "clear_errors",
        Action::Scrub => "scrub",
        Action::Wait => "wait",
        Action::StartZed => "start_zed",
        Action::AddSpare => "add_spare",
        Action::Attach => "attach",
    }
}

pub fn stage(stage: Stage) -> &'static str {
    match stage {
        Stage::Mend => "mend",
        Stage::Improve => "improve",
    }
}

pub fn scan_kind(kind: ScanKind) -> &'static str {
    match kind {
        ScanKind::Resilver => "resilver",
        ScanKind::Scrub => "scrub",
        ScanKind::None => "none",
    }
}

pub fn fault_kind(kind: FaultKind) -> &'static str {
    match kind {
        FaultKind::DeadBehindSpare => "dead_behind_spare",
        FaultKind::SpareLeftInUse => "spare_left_in_use",
        FaultKind::DeadSpare => "dead_spare",
        FaultKind::DeadCache => "dead_cache",
        FaultKind::DeadReplacement => "dead_replacement",
        FaultKind::StuckReplacement => "stuck_replacement",
    }
}

pub fn content(content: Content) -> &'static str {
    match content {
        Content::Full => "full",
        Content::Resilvering => "resilvering",
        Content::AwaitingResilver => "awaiting_resilver",
        Content::Missing => "missing",
    }
}

pub fn error_cause(cause: ErrorCause) -> &'static str {
    match cause {
        ErrorCause::Drive => "drive",
        ErrorCause::Shared => "shared",
    }
}

pub fn rate_source(source: RateSource) -> &'static str {
    match source {
        RateSource::Config => "config",
        RateSource::Model => "model",
        RateSource::Class => "class",
    }
}

pub fn basis(basis: Basis) -> &'static str {
    match basis {
        Basis::Fitted => "fitted",
        Basis::Judgement => "judgement",
        Basis::Config => "config",
    }
}
