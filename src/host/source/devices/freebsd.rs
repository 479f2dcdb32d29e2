//! From FreeBSD's names for a leaf to a device that smartctl can open.

use crate::facts::device_name::{is_freebsd_nvme_disk, kernel_disk, short};

/// A `gptid/…` can stand on a partition of a `diskid/…`. Nothing real goes deeper.
const MOST_LABELS_DEEP: usize = 3;

/// The device behind a label, from the rows of `glabel status -s`: `gptid/… N/A ada0p2`.
pub fn labelled(labels: &str, leaf: &str) -> Option<String> {
    let mut device = below(labels, short(leaf).trim_end_matches(".eli"))?;
    for _ in 1..MOST_LABELS_DEEP {
        device = below(labels, &device).unwrap_or(device);
    }
    Some(format!("/dev/{device}"))
}

/// What the label `name` stands on.
fn below(labels: &str, name: &str) -> Option<String> {
    if let Some(device) = device_in_row(labels, name) {
        return Some(device.to_owned());
    }

    // Only a whole disk has a `diskid/…` row, and its partitions are named after that.
    if !name.starts_with("diskid/") {
        return None;
    }
    let (disk, partition) = name.split_at(name.rfind(['p', 's'])?);
    Some(format!("{}{partition}", device_in_row(labels, disk)?))
}

fn device_in_row<'a>(labels: &'a str, name: &str) -> Option<&'a str> {
    labels.lines().find_map(|row| {
        let [label, _status, device] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        (label == name || label.strip_prefix("gptid/") == Some(name)).then_some(device)
    })
}

/// For a `device` on `nvdN` or `ndaN`, the namespace that it is. `nsid` runs `nvmecontrol nsid` on a disk.
pub fn nvme_namespace(device: &str, nsid: impl FnOnce(&str) -> Option<String>) -> Option<String> {
    let disk = kernel_disk(device).filter(|disk| is_freebsd_nvme_disk(disk))?;
    let answer = nsid(disk)?;
    let [controller, number] = answer.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let namespace = format!("/dev/{}ns{number}", short(controller));
    kernel_disk(&namespace).is_some().then_some(namespace)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_lead_to_their_partitions() {
        let labels = "gptid/aa-11  N/A  ada0p2\n   gpt/bay3  N/A  da3p1\n\
            diskid/DISK-Z30A  N/A  ada4\ngptid/bb-22  N/A  diskid/DISK-Z30Ap3\n";
        for (leaf, device) in [
            ("/dev/gptid/aa-11.eli", Some("/dev/ada0p2")),
            ("gpt/bay3", Some("/dev/da3p1")),
            ("gpt/bay4", None),
            ("/dev/diskid/DISK-Z30A", Some("/dev/ada4")),
            ("diskid/DISK-Z30Ap2.eli", Some("/dev/ada4p2")),
            ("gptid/bb-22", Some("/dev/ada4p3")),
            ("diskid/DISK-Z30Bp2", None),
        ] {
            assert_eq!(labelled(labels, leaf).as_deref(), device, "{leaf}");
        }
    }

    #[test]
    fn an_nvme_disk_is_on_the_controller_that_nvmecontrol_names() {
        let nsid = |disk: &str| (disk == "nda1").then(|| "nvme0\t2\n".to_owned());
        assert_eq!(
            nvme_namespace("/dev/nda1p3", nsid).as_deref(),
            Some("/dev/nvme0ns2")
        );
        assert_eq!(nvme_namespace("/dev/nvd0", nsid), None);
        assert_eq!(
            nvme_namespace("/dev/nda1", |_| Some("usage: nvmecontrol".into())),
            None
        );
    }
}
