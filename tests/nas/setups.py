"""The ways in which the package is installed and run."""

import json
from typing import Any

from machine import eventually
from nas import Nas, expect


def expect_smart_to_be_read(nas: Nas) -> None:
    def is_read() -> bool:
        steady = nas.pool("steady")
        drives = steady["vdevs"][0]["drives"] + steady["cache"]
        return [drive["smart"] for drive in drives] == ["fresh"] * 3

    eventually("SMART from the SATA and NVMe drives", is_read)


def smart_is_read_and_its_absence_is_told(nas: Nas) -> None:
    nas.watch()
    expect_smart_to_be_read(nas)
    nas.watch(nas.config_with('[smart]\npath = "/nonexistent/smartctl"'))
    nas.expect_alerts("SmartUnread", advising="smartmontools")
    nas.configure(nas.config_with(""))
    nas.run("systemctl reload zpool-risk")
    nas.expect_alerts()


def doctor_finds_what_to_mend(nas: Nas) -> None:
    def findings() -> list[dict[str, Any]]:
        return json.loads(nas.run("zpool-risk doctor --format json 2> /dev/null || true"))["findings"]

    def problems() -> dict[str, list[str]]:
        return {found["check"]: found["commands"] for found in findings() if found["status"] == "problem"}

    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    in_order = {"config", "daemon", "zpool", "smartctl", "permissions", "zed", "state", "receivers"}
    found = problems()
    expect(not in_order & found.keys(), f"a fresh install to be in order, not {found}")

    nas.run("systemctl stop zfs-zed zpool-risk")
    found = problems()
    expect({"zed", "daemon"} <= found.keys(), f"the stopped services to be found, not {found}")
    for command in found["zed"] + found["daemon"][:1]:
        nas.run_advised(command)
    nas.report()
    expect(not in_order & problems().keys(), "the doctor's commands to mend them")

    def scrubs_of_tank() -> str:
        return next(found["text"] for found in findings() if found["check"] == "scrubs" and "tank" in found["text"])

    expect("/etc/cron.d/zfsutils-linux" in scrubs_of_tank(), "Debian's scrub to be found")
    nas.run("zfs set org.debian:periodic-scrub=disable tank")
    expect("no schedule was found" in scrubs_of_tank(), "a pool that has opted out of it to have no schedule")


def driver_that_loads_after_the_daemon(nas: Nas) -> None:
    nas.run("zpool remove steady nvme0n1; modprobe -r nvme nvme_core")
    nas.watch()
    nas.run("modprobe nvme; until [ -e /dev/nvme0n1p1 ]; do sleep 0.3; done; udevadm settle")
    nas.run("zpool add -f steady cache nvme0n1")
    expect_smart_to_be_read(nas)


def split_set_up(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.create(f"mirror {first} {second} spare {spare}")
    try:
        # The shipped timer, only quicker.
        nas.run("systemctl disable --now zpool-risk; mkdir -p /run/systemd/system/zpool-risk-capture.timer.d")
        nas.run("printf '[Timer]\\nOnUnitActiveSec=5s\\n' > /run/systemd/system/zpool-risk-capture.timer.d/quick.conf")
        nas.run("systemctl enable --now zpool-risk-capture.timer zpool-risk-unprivileged; systemctl start zpool-risk-capture")
        nas.watch(unit="zpool-risk-unprivileged")
        expect_smart_to_be_read(nas)
        expect(nas.report()["source"] == "capture", "the daemon to read the capture")
        expect(nas.pool()["vdevs"][0]["mttr_hours"] < 72, "the capture to show that ZED runs")

        nas.machine.pull(first)
        nas.expect_alerts("DeviceFailed", naming=first)
        nas.follow_plan()
    finally:
        nas.run("systemctl disable --now zpool-risk-capture.timer zpool-risk-unprivileged; systemctl enable zpool-risk")


def start_from_a_flash_drive(nas: Nas, install: str) -> None:
    """As on Unraid, where no file can be run. The boot script must end, and close its output."""
    nas.run("systemctl stop zpool-risk; rm /usr/local/bin/zpool-risk; mkdir -p /flash; mount -t tmpfs -o noexec flash /flash")
    try:
        nas.run(f"{install} --into /flash/monitor | sed -n 's/^    //p' > /tmp/go; timeout 30 sh -c 'sh /tmp/go 2>&1 | cat'")
        eventually("its log in syslog", lambda: "listening on" in nas.run("journalctl -t zpool-risk _TRANSPORT=syslog"))
        expect(nas.pool("steady")["healthy"], "the daemon on the flash drive to read the pools")
    finally:
        nas.run("kill $(pidof zpool-risk) || true; umount --lazy /flash")


def install_from_the_tarball(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.run("dpkg --purge zpool-risk; cd /share; sha256sum --check *.sha256; tar -xf *.tar.gz -C /tmp")
    install = "/tmp/zpool-risk-*/install"
    try:
        nas.run(install)
        nas.watch_healthy(f"mirror {first} {second}")
        expect_smart_to_be_read(nas)
        nas.fault(first)
        nas.expect_alerts("SlotMissing", "NoRedundancy")
        # A second run is an upgrade, which keeps the config that says where to deliver.
        nas.run(install)
        nas.follow_plan()
        nas.run(f"{install} --into /steady/monitor; /steady/monitor/zpool-risk check --config /steady/monitor/config.toml")
        start_from_a_flash_drive(nas, install)
    finally:
        nas.run(f"{install} --remove; rm -r /etc/zpool-risk")
        nas.install("current")


def main_process(nas: Nas) -> int:
    return int(nas.run("systemctl show --value --property MainPID zpool-risk"))


def upgrade_in_the_middle_of_an_incident(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.run("dpkg --purge zpool-risk")
    nas.install("last-release")
    nas.watch_healthy(f"mirror {first} {second}")
    nas.fault(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy")
    nas.report()

    told = nas.changes()
    config = nas.run("cat /etc/zpool-risk/config.toml")
    old_daemon = main_process(nas)
    old_state = json.loads(nas.run("cat /var/lib/zpool-risk/state.json"))
    nas.install("current")
    nas.report()

    # The version proves nothing, as it is the last release's until the next is made.
    new_daemon = main_process(nas)
    expect(new_daemon != old_daemon, "the daemon to be restarted")
    nas.run(f"dpkg --fsys-tarfile /share/current.deb | tar -xO ./usr/bin/zpool-risk | cmp - /proc/{new_daemon}/exe")
    expect(nas.run("cat /etc/zpool-risk/config.toml") == config, "the config to be kept")
    expect(nas.changes() == told, f"nothing to be repeated or resolved: {nas.changes()[len(told):]}")

    before = old_state["history"]
    after = json.loads(nas.run("cat /var/lib/zpool-risk/state.json"))["history"]
    expect(after["drives"].keys() >= before["drives"].keys(), "every drive to be remembered")
    expect(after["pools"]["tank"]["first_seen"] == before["pools"]["tank"]["first_seen"], "the pool's record")
    nas.follow_plan()


SCENARIOS = [
    smart_is_read_and_its_absence_is_told,
    doctor_finds_what_to_mend,
    driver_that_loads_after_the_daemon,
    split_set_up,
    install_from_the_tarball,
    upgrade_in_the_middle_of_an_incident,
]
