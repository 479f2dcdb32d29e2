//! The machine's block devices, from `lsblk -J -b`:
//!
//! ```text
//! {"blockdevices": [
//!   {"name": "sda", "kname": "sda", "type": "disk", "size": 4000787030016, "rota": true,
//!    "tran": "sata", "model": "ST4000DM000", "serial": "Z30LAB00", "wwn": "0x5000c500000000aa",
//!    "children": [
//!      {"name": "sda1", "partuuid": "60ef726b-…", "fstype": "zfs_member", "label": "tank"}]}]}
//! ```
//!
//! ZFS names a leaf by a partition, a PARTUUID or a mapper device. This tree leads from any of
//! those to the disk beneath, with its model and serial, and needs no privileges. Any column may be
//! missing.

use crate::facts::device_name::{normal_wwn, short};
use crate::facts::drive::{Bus, Media, is_virtual_model};
use crate::facts::parse_error::ParseError;
use crate::read::text::parse_json;
use serde_json::Value;

/// The columns by which ZFS can know a device.
const NAME_COLUMNS: [&str; 4] = ["name", "kname", "partuuid", "partlabel"];

/// No model or serial is as long. Each leaf on a disk gets a copy of them.
const MAX_FIELD_BYTES: usize = 256;

/// A device at the top of lsblk's tree, taken together with all that is built on it.
#[derive(Debug)]
pub struct BlockDevice {
    pub kernel_name: Option<String>,
    /// The short names and PARTUUIDs of it and of its parts.
    pub names: Vec<String>,
    /// The pools whose label it or one of its parts carries.
    pub pools: Vec<String>,
    /// `None` for a loop device, an optical drive and the like.
    pub disk: Option<Disk>,
}

#[derive(Debug)]
pub struct Disk {
    /// The kernel's, without `/dev/`.
    pub name: String,
    pub model: Option<String>,
    pub serial: Option<String>,
    pub wwn: Option<String>,
    pub size: Option<u64>,
    pub media: Option<Media>,
    pub bus: Bus,
}

pub fn parse(text: &str) -> Result<Vec<BlockDevice>, ParseError> {
    let document: Value = parse_json(text)?;
    match document["blockdevices"].as_array() {
        Some(rows) => Ok(rows.iter().map(BlockDevice::read).collect()),
        None => Err(ParseError::new(
            "the JSON has no `blockdevices`; expected `lsblk -J`",
        )),
    }
}

impl BlockDevice {
    fn read(row: &Value) -> Self {
        let kernel_name = row["kname"].as_str().or(row["name"].as_str());
        let mut device = Self {
            kernel_name: kernel_name.map(str::to_owned),
            names: Vec::new(),
            pools: Vec::new(),
            disk: read_disk(row),
        };
        device.add_part(row);
        device
    }

    fn add_part(&mut self, row: &Value) {
        for column in NAME_COLUMNS {
            if let Some(name) = row[column].as_str() {
                self.names.push(short(name).to_owned());
            }
        }
        if row["fstype"] == "zfs_member"
            && let Some(pool) = row["label"].as_str()
        {
            self.pools.push(pool.to_owned());
        }

        for child in row["children"].as_array().into_iter().flatten() {
            self.add_part(child);
        }
    }

    pub fn carries_label_of(&self, pool: &str) -> bool {
        self.pools.iter().any(|name| name == pool)
    }
}

fn read_disk(row: &Value) -> Option<Disk> {
    if row["type"].as_str().is_some_and(|kind| kind != "disk") {
        return None;
    }

    let name = short(text(row, "kname").or(text(row, "name"))?);
    let wwn = text(row, "wwn").and_then(normal_wwn);
    // udev gives a SAS drive's WWN as its serial.
    let serial = text(row, "serial").filter(|serial| wwn.is_none() || normal_wwn(serial) != wwn);

    Some(Disk {
        name: name.to_owned(),
        model: text(row, "model").map(str::to_owned),
        serial: serial.map(str::to_owned),
        wwn,
        size: number(row, "size"),
        media: media(name, row),
        bus: match text(row, "tran") {
            Some("sata") => Bus::Sata,
            Some("usb") => Bus::Usb,
            _ => Bus::Other,
        },
    })
}

fn media(name: &str, row: &Value) -> Option<Media> {
    if name.starts_with("nvme") {
        return Some(Media::Nvme);
    }
    // A virtual disk may claim to rotate, whatever is behind it.
    if text(row, "model").is_none_or(is_virtual_model) {
        return None;
    }

    let rotates = flag(row, "rota")?;
    Some(if rotates { Media::Hdd } else { Media::Ssd })
}

fn text<'a>(row: &'a Value, column: &str) -> Option<&'a str> {
    Some(row[column].as_str()?.trim()).filter(|text| (1..=MAX_FIELD_BYTES).contains(&text.len()))
}

/// Before util-linux 2.33 every value is a string, such as `"512"`.
fn number(row: &Value, column: &str) -> Option<u64> {
    row[column]
        .as_u64()
        .or_else(|| text(row, column)?.parse().ok())
}

/// `true`, or in the older form `"1"`.
fn flag(row: &Value, column: &str) -> Option<bool> {
    row[column]
        .as_bool()
        .or_else(|| Some(text(row, column)? == "1"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_new_forms_give_the_same_disk() {
        for columns in [
            r#""size": 512, "rota": true"#,
            r#""size": "512", "rota": "1""#,
        ] {
            let text = format!(
                r#"{{"blockdevices": [{{"name": "/dev/sda", "model": "M1  ", {columns}}}]}}"#
            );
            let disk = parse(&text).unwrap().remove(0).disk.unwrap();

            assert_eq!(disk.name, "sda");
            assert_eq!(disk.model.as_deref(), Some("M1"));
            assert_eq!(disk.size, Some(512));
            assert_eq!(disk.media, Some(Media::Hdd));
        }
    }

    #[test]
    fn a_device_that_is_no_disk_still_shows_its_labels() {
        let text = r#"{"blockdevices": [{"name": "loop0", "type": "loop", "children": [
            {"name": "loop0p1", "fstype": "zfs_member", "label": "tank"},
            {"name": "loop0p2", "fstype": "ext4", "label": "root"}]}]}"#;
        let device = parse(text).unwrap().remove(0);

        assert!(device.disk.is_none());
        assert_eq!(device.names, ["loop0", "loop0p1", "loop0p2"]);
        assert_eq!(device.pools, ["tank"]);
    }
}
