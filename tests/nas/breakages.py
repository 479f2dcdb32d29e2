"""Ways to break a pool. Each checks what is delivered, and then follows the plan to its end."""

from machine import GIB, Disk
from nas import Nas, expect


def spaced(disks: list[Disk]) -> str:
    return " ".join(map(str, disks))


def corrupt(nas: Nas, *disks: Disk) -> None:
    """Overwrites every block of a new file on these disks, and reads it with a scrub."""
    nas.run("zfs create -o compression=off tank/marked; yes MARKED | head -c 128K > /tank/marked/file || true; zpool sync")
    for disk in disks:
        nas.machine.overwrite(disk, b"MARKED\n", b"BROKEN\n")
    nas.run("zpool scrub -w tank")


def mirror_with_a_faulted_disk(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}")
    nas.fault(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy", naming=first, advising=f"zpool replace tank {first} NEW-DISK")
    nas.follow_plan()


def pulled_disk_behind_a_spare(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    nas.machine.pull(first)
    nas.expect_alerts("DeviceFailed", naming=first, advising=f"zpool replace tank {first} NEW-DISK")
    nas.follow_plan()


def spare_that_dies_at_work(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    nas.machine.pull(first)
    nas.expect_alerts("DeviceFailed")
    nas.fault(spare)
    nas.expect_alerts("DeviceFailed", "SlotMissing", "NoRedundancy", naming=spare)
    nas.follow_plan()


def spare_left_in_use(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    nas.run(f"zpool replace -w tank {first} {spare}")
    nas.expect_alerts("DeviceFailed", naming=spare)
    nas.expect_first_step(f"zpool detach tank {spare}")
    nas.follow_plan()


def pulled_spare_and_cache(nas: Nas) -> None:
    first, second, spare, cache = nas.machine.new_disks(4)
    nas.watch_healthy(f"mirror {first} {second} spare {spare} cache {cache}")
    nas.machine.pull(spare, cache)
    nas.expect_alerts("DeviceFailed")
    nas.follow_plan()


def spare_that_is_too_small(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    [small] = nas.machine.new_disks(1, size=GIB)
    nas.watch_healthy(f"mirror {first} {second} spare {small}")
    nas.fault(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy")
    nas.expect_first_step(f"zpool replace tank {first} NEW-DISK")
    nas.follow_plan()


def spare_while_zed_is_stopped(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    expect(nas.pool()["vdevs"][0]["mttr_hours"] < 72, "the spare to shorten a repair")
    nas.run("systemctl stop zfs-zed")
    expect(nas.pool()["vdevs"][0]["mttr_hours"] >= 72, "the spare to count for nothing without ZED")
    nas.fault(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy", "SpareIdle", advising=f"zpool replace tank {first} {spare}")
    nas.follow_plan()


def raidz2_with_two_disks_offline(nas: Nas) -> None:
    *disks, spare = nas.machine.new_disks(5)
    nas.watch_healthy(f"raidz2 {spaced(disks)} spare {spare}")
    nas.run(f"zpool offline tank {disks[0]} {disks[2]}")
    nas.expect_alerts("SlotMissing", "NoRedundancy", advising=f"zpool online tank {disks[0]}")
    nas.follow_plan()


def raidz1_whose_replacement_dies(nas: Nas) -> None:
    *disks, new = nas.machine.new_disks(4)
    nas.watch_healthy(f"raidz1 {spaced(disks)}")
    nas.fault(disks[0])
    nas.hold_scans()
    nas.run(f"zpool replace tank {disks[0]} {new}")
    nas.machine.pull(new)
    nas.expect_alerts("SlotMissing", "NoRedundancy", "DeviceFailed", naming=new)
    nas.follow_plan()


def draid_with_a_second_failure_during_its_rebuild(nas: Nas) -> None:
    disks = nas.machine.new_disks(6)
    nas.watch_healthy(f"draid2:2d:6c:2s {spaced(disks)}")
    nas.run("systemctl stop zfs-zed")
    nas.hold_scans()
    nas.fault(disks[0])
    nas.expect_first_step(f"zpool replace -s tank {disks[0]} draid2-0-0")
    nas.run_advised(f"zpool replace -s tank {disks[0]} draid2-0-0")
    nas.fault(disks[1])
    nas.expect_alerts("SlotMissing", "NoRedundancy", "SpareIdle", "DeviceFailed", naming=disks[1])
    nas.expect_first_step(f"zpool replace -s tank {disks[1]} draid2-0-1")
    nas.follow_plan()


def special_and_dedup_vdevs_beside_a_spare(nas: Nas) -> None:
    *disks, spare = nas.machine.new_disks(7)
    data = spaced(disks[:2])
    special = spaced(disks[2:4])
    dedup = spaced(disks[4:])
    nas.watch_healthy(f"mirror {data} special mirror {special} dedup mirror {dedup} spare {spare}")
    has_a_spare = [vdev["mttr_hours"] < 72 for vdev in nas.pool()["vdevs"]]
    expect(has_a_spare == [True, False, False], f"only the data vdev to count on the spare, not {has_a_spare}")
    nas.machine.pull(disks[2], disks[4])
    nas.expect_alerts("SlotMissing", "NoRedundancy")
    expect("AVAIL" in nas.run("sleep 3; zpool status tank"), "ZFS itself to have kept the spare out")
    nas.follow_plan()


def logs_with_dead_devices(nas: Nas) -> None:
    disks = nas.machine.new_disks(5)
    nas.watch_healthy(f"mirror {spaced(disks[:2])} log {disks[2]} mirror {spaced(disks[3:])}")
    nas.machine.pull(disks[2], disks[3])
    nas.expect_alerts("SlotMissing")
    nas.follow_plan()


def fault_under_a_checkpoint(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}")
    nas.run("zpool checkpoint tank")
    nas.machine.pull(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy", "SpareIdle", advising="zpool checkpoint -d")
    nas.follow_plan()


def fault_during_a_removal(nas: Nas) -> None:
    disks = nas.machine.new_disks(4)
    nas.watch_healthy(f"mirror {spaced(disks[:2])} mirror {spaced(disks[2:])}")
    nas.hold_scans()
    nas.run("zpool remove tank mirror-1")
    nas.fault(disks[0])
    nas.expect_alerts("SlotMissing", "NoRedundancy", advising="zpool remove -s tank")
    nas.follow_plan()


def bare_disk_beside_a_mirror(nas: Nas) -> None:
    first, second, bare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second}")
    nas.run(f"zpool add -f tank {bare}")
    nas.expect_alerts("YearlyRiskHigh", advising=f"zpool attach tank {bare} NEW-DISK")
    nas.follow_plan()


def checksum_errors_on_one_disk(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}")
    corrupt(nas, second)
    nas.expect_alerts("DeviceErrors", naming=second)
    nas.follow_plan()


def damage_on_both_sides_of_a_mirror(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}")
    corrupt(nas, first, second)
    nas.expect_alerts("DeviceErrors", "PermanentErrors", advising="the controller or the memory")
    nas.follow_plan(by_hand={"restore_files": lambda: nas.run("rm -f /tank/marked/file; zpool sync")})


def suspension(nas: Nas) -> None:
    disks = nas.machine.new_disks(3)
    nas.watch_healthy(f"raidz1 {spaced(disks)}")
    nas.machine.pull(*disks[:2])
    nas.run("systemd-run --no-block sh -c 'head -c 4M /dev/urandom > /tank/more; zpool sync tank'")
    nas.wait_for_alert("Unavailable")
    expect(not any("backup" in change["description"] for change in nas.changes()), "nobody to be sent to a backup")
    nas.expect_first_step("zpool clear tank")

    if nas.run("zfs version").startswith("zfs-2.1."):
        resume_by_a_reboot(nas, pulled=disks[:2])
    else:
        nas.follow_plan(by_hand={"reconnect": lambda: nas.machine.plug(*disks[:2])})


def resume_by_a_reboot(nas: Nas, pulled: list[Disk]) -> None:
    expect("reboot" in nas.pool()["advice"][0]["summary"], "the step to say what to do if it is refused")
    nas.machine.plug(*pulled)
    expect("I/O error" in nas.run("zpool clear tank 2>&1 || true"), "OpenZFS 2.1 to refuse it")
    # A suspended pool would hold up an orderly shutdown, and a plain `sync`.
    nas.run("sync --file-system /")
    nas.machine.reset()
    if nas.pool()["advice"]:
        nas.follow_plan()
    nas.expect_all_well()


def disks_under_new_names(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror $(realpath {first.path} {second.path})")
    nas.run("systemctl stop zfs-zed; cp /etc/zfs/zpool.cache /tmp/cache; zpool export tank")
    nas.machine.pull(first)
    nas.machine.wait_until_gone(first)
    # Another disk takes its name, as happens at a boot.
    nas.machine.new_disks(1)
    nas.run("zpool import -c /tmp/cache tank")
    nas.machine.plug(first)
    nas.run("systemctl restart zpool-risk")
    nas.expect_alerts("SlotMissing", "NoRedundancy")
    nas.expect_first_step("zpool export tank && zpool import -d /dev/disk/by-id tank")
    nas.follow_plan()


def disk_missing_at_boot(nas: Nas) -> None:
    disks = nas.machine.new_disks(4)
    nas.watch_healthy(f"raidz2 {spaced(disks)}")
    nas.machine.reboot(meanwhile=lambda: nas.machine.pull(disks[1]))
    nas.expect_alerts("SlotMissing", naming=disks[1])

    told = nas.changes()
    nas.machine.reboot()
    nas.report()
    expect(nas.changes() == told, f"a reboot to repeat and resolve nothing: {nas.changes()[len(told):]}")
    nas.follow_plan()


def nearly_full_pool(nas: Nas) -> None:
    disks = nas.machine.new_disks(2, size=GIB)
    # ZFS slows writes to a crawl on a pool that is really full.
    nas.watch_healthy(f"mirror {spaced(disks)}", config=nas.config_with('[alerts]\nfull = "5%"'))
    nas.run("head -c 64M /dev/urandom > /tank/filler; zpool sync tank")
    nas.expect_alerts("NearlyFull")
    nas.run("rm /tank/filler; zpool sync tank")
    nas.expect_all_well()


SCENARIOS = [
    mirror_with_a_faulted_disk,
    pulled_disk_behind_a_spare,
    spare_that_dies_at_work,
    spare_left_in_use,
    pulled_spare_and_cache,
    spare_that_is_too_small,
    spare_while_zed_is_stopped,
    raidz2_with_two_disks_offline,
    raidz1_whose_replacement_dies,
    draid_with_a_second_failure_during_its_rebuild,
    special_and_dedup_vdevs_beside_a_spare,
    logs_with_dead_devices,
    fault_under_a_checkpoint,
    fault_during_a_removal,
    bare_disk_beside_a_mirror,
    checksum_errors_on_one_disk,
    damage_on_both_sides_of_a_mirror,
    suspension,
    disks_under_new_names,
    disk_missing_at_boot,
    nearly_full_pool,
]
