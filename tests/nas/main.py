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
import setups
from machine import Failure, Machine
from nas import Nas, Packages

Scenario = Callable[[Nas], None]


def show_evidence(nas: Nas) -> None:
    for change in nas.changes():
        print(f"    delivered: {change['title']}")
    try:
        print(nas.run("timeout 20 zpool status tank || true; journalctl -n 12 --no-pager -u 'zpool-risk*'"))
    except Failure as failure:
        print(failure)
        print(nas.machine.end_of_console())


def run_until_one_fails(scenarios: list[Scenario], image: Path, packages: Packages) -> bool:
    """Takes scenarios off the list, on one boot. A failed one may leave the machine unfit for the next."""
    with tempfile.TemporaryDirectory() as folder:
        machine = Machine(image, Path(folder))
        try:
            nas = Nas(machine, packages)
            print(nas.run("zfs version").split()[0], flush=True)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("package", type=Path)
    parser.add_argument("tarball", type=Path)
    parser.add_argument("last_release", type=Path)
    parser.add_argument("only", nargs="*", help="parts of scenarios' names")
    arguments = parser.parse_args()

    everything = manual.SCENARIOS + breakages.SCENARIOS + messages.SCENARIOS + setups.SCENARIOS
    if arguments.only:
        everything += messages.BENCHMARKS
    scenarios = [one for one in everything if any(part in one.__name__ for part in arguments.only or [""])]
    packages = Packages(arguments.package, arguments.tarball, arguments.last_release)
    total = len(scenarios)
    failed = 0
    while scenarios:
        failed += run_until_one_fails(scenarios, arguments.image.resolve(), packages)
    print(f"{total - failed} passed, {failed} failed")
    sys.exit(failed > 0 or total == 0)


if __name__ == "__main__":
    main()
