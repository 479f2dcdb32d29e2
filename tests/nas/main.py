#!/usr/bin/env python3
"""Installs the package on a NAS in QEMU, breaks its pools, and follows the advice. `tests/nas/run` prepares and calls it."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import breakages
import manual
import messages
import planned_work
import setups
from machine import Failure, Machine
from nas import Nas, Packages

Scenario = Callable[[Nas], None]

EVERYTHING = manual.SCENARIOS + breakages.SCENARIOS + messages.SCENARIOS + planned_work.SCENARIOS + setups.SCENARIOS

# What CI runs. Each of these leans on a part of the real system that no other here does, and that no
# stand-in can play. The rest vary the pool's layout, and with it the advice.
GATE = [
    # A user with sudo installs the package, and types what the manual prints.
    manual.manual_from_installing_to_the_all_clear,
    # A sequential rebuild onto distributed spares, with a second failure while it runs.
    breakages.draid_with_a_second_failure_during_its_rebuild,
    # Damaged data on disks that stay online, which only a scrub finds.
    breakages.damage_on_both_sides_of_a_mirror,
    # The pool stops, and `zpool` can hang with it.
    breakages.suspension,
    # systemd starts the daemon at boot, and its state outlives a shutdown.
    breakages.disk_missing_at_boot,
    # ZED puts a spare to work, and a person hears of each change once.
    messages.story_of_a_disk_with_a_spare,
    # The kernel's own word brings the news, between refreshes.
    messages.pulled_disk_is_told_between_refreshes,
    # Root asks the sandboxed daemon for a mute, and ZFS takes two disks through a whole swap.
    planned_work.both_disks_of_a_mirror_are_swapped_under_a_mute,
    # `doctor` reads real services, devices and cron files.
    setups.doctor_finds_what_to_mend,
    # Root captures on a timer, and a daemon without privileges serves.
    setups.split_set_up,
    # The installer for systems without dpkg, and SMART from within the unit's sandbox.
    setups.install_from_the_tarball,
    # dpkg replaces a running daemon, whose state the last release wrote.
    setups.upgrade_in_the_middle_of_an_incident,
]


def show_evidence(nas: Nas) -> None:
    for change in nas.changes():
        print(f"    delivered: {change['title']}")
    try:
        print(nas.run("timeout 20 zpool status tank || true; journalctl -n 12 --no-pager -u 'zpool-risk*'"))
    except Failure as failure:
        print(failure)
        print(nas.machine.end_of_console())


def set_up(machine: Machine, packages: Packages) -> Nas:
    began = time.monotonic()
    try:
        nas = Nas(machine, packages)
    except Failure as failure:
        sys.exit(f"the NAS did not come up: {failure}\n{machine.end_of_console()}")
    print(f"{nas.run('zfs version').split()[0]}, ready in {time.monotonic() - began:.0f} s", flush=True)
    return nas


def run_until_one_fails(scenarios: list[Scenario], image: Path, packages: Packages) -> bool:
    """Takes scenarios off the list, on one boot. A failed one may leave the machine unfit for the next."""
    with tempfile.TemporaryDirectory() as folder:
        machine = Machine(image, Path(folder))
        try:
            nas = set_up(machine, packages)
            while scenarios:
                scenario = scenarios.pop(0)
                began = time.monotonic()
                print(scenario.__name__.replace("_", " "), flush=True)
                try:
                    scenario(nas)
                    nas.clean_up()
                except Failure as failure:
                    print(f"    FAILED: {failure}")
                    show_evidence(nas)
                    return True
                print(f"    ok, in {time.monotonic() - began:.0f} s", flush=True)
            return False
        finally:
            machine.stop()


def chosen(is_gate: bool, parts_of_names: list[str]) -> list[Scenario]:
    if not parts_of_names:
        return list(GATE if is_gate else EVERYTHING)
    candidates = GATE if is_gate else EVERYTHING + messages.BENCHMARKS
    return [scenario for scenario in candidates if any(part in scenario.__name__ for part in parts_of_names)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("package", type=Path)
    parser.add_argument("tarball", type=Path)
    parser.add_argument("last_release", type=Path)
    parser.add_argument("only", nargs="*", help="parts of scenarios' names")
    parser.add_argument("--gate", action="store_true", help="only the scenarios that CI runs")
    arguments = parser.parse_intermixed_args()

    scenarios = chosen(arguments.gate, arguments.only)
    packages = Packages(arguments.package, arguments.tarball, arguments.last_release)
    total = len(scenarios)
    failed = 0
    while scenarios:
        failed += run_until_one_fails(scenarios, arguments.image.resolve(), packages)
    print(f"{total - failed} passed, {failed} failed")
    sys.exit(failed > 0 or total == 0)


if __name__ == "__main__":
    main()
