//! A `/sys` and `/dev/disk` as Linux lays them out: see `drivers/misc/enclosure.c` and udev's `path_id`.
//! The library's own tests include this file too.
#![allow(dead_code)]

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

const HOST: &str = "sys/devices/pci0000:00/0000:01:00.0/host0";

pub struct Sysfs(pub PathBuf);

impl Sysfs {
    pub fn write(&self, file: impl AsRef<Path>, text: &str) {
        let file = self.0.join(file);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, format!("{text}\n")).unwrap();
    }

    /// Relative, as the kernel's and udev's are.
    pub fn link(&self, link: &str, target: &str) {
        let up = "../".repeat(link.matches('/').count());
        let link = self.0.join(link);
        fs::create_dir_all(link.parent().unwrap()).unwrap();
        symlink(format!("{up}{target}"), link).unwrap();
    }

    pub fn remove(&self, file: &str) {
        fs::remove_file(self.0.join(file)).unwrap();
    }

    pub fn scsi_device(disk: &str) -> String {
        format!("{HOST}/target-{disk}/0:0:0:0")
    }

    pub fn component(address: &str, name: &str) -> String {
        format!("{HOST}/{address}/enclosure/{address}/{name}")
    }

    pub fn add_disk(&self, disk: &str, ports: &[&str]) {
        let device = Self::scsi_device(disk);
        self.write(format!("{device}/wwid"), &format!("naa.of-{disk}"));

        let block = format!("{device}/block/{disk}");
        self.write(format!("{block}/{disk}1/partition"), "1");
        self.link(&format!("{block}/device"), &device);
        self.link(&format!("sys/block/{disk}"), &block);

        for port in ports {
            let by_path = format!("dev/disk/by-path/{port}");
            self.link(&by_path, &format!("dev/{disk}"));
            self.link(&format!("{by_path}-part1"), &format!("dev/{disk}1"));
        }
    }

    /// Its slot's link is left dangling, as the kernel can leave it.
    pub fn pull_disk(&self, disk: &str, port: &str) {
        fs::remove_dir_all(self.0.join(Self::scsi_device(disk))).unwrap();
        self.remove(&format!("sys/block/{disk}"));
        self.remove(&format!("dev/disk/by-path/{port}"));
        self.remove(&format!("dev/disk/by-path/{port}-part1"));
    }

    /// `slots` are each component's name and its slot number.
    pub fn add_enclosure(&self, address: &str, id: &str, slots: &[(&str, u32)]) {
        let folder = format!("{HOST}/{address}/enclosure/{address}");
        self.write(format!("{HOST}/{address}/model"), "SC846P          ");
        self.write(format!("{folder}/id"), id);
        self.write(format!("{folder}/components"), &slots.len().to_string());
        self.write(format!("{folder}/power/control"), "auto");
        self.link(&format!("{folder}/device"), &format!("{HOST}/{address}"));
        self.link(&format!("sys/class/enclosure/{address}"), &folder);

        for (name, number) in slots {
            self.write(format!("{folder}/{name}/slot"), &number.to_string());
            self.write(format!("{folder}/{name}/type"), "array device");
            self.write(format!("{folder}/{name}/locate"), "0");
            self.write(format!("{folder}/{name}/fault"), "0");
        }
    }

    /// Puts `disk` into the slot called `name` of the enclosure at `address`.
    pub fn seat(&self, disk: &str, address: &str, name: &str) {
        let device = Self::scsi_device(disk);
        let component = Self::component(address, name);
        self.link(&format!("{component}/device"), &device);
        self.link(&format!("{device}/enclosure_device:{name}"), &component);
    }
}
