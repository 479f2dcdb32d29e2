"""zpool-risk on that machine, as its owner meets it: what is delivered, and what is advised."""

import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from machine import NVME_DISK, SATA_DISKS, Disk, Failure, Machine, eventually

Json = dict[str, Any]

WEBHOOK = """
[[notify]]
kind = "webhook"
url = "http://127.0.0.1:8080/webhook"
"""
QUICK = '[serve]\ninterval = "3s"\n[zpool]\ntimeout = "60s"\n'
CONFIG = QUICK + WEBHOOK
DAEMON_UNITS = "zpool-risk zpool-risk-unprivileged"
# A plan that is still not empty after this many rounds does not mend the pool.
MOST_ROUNDS = 8


@dataclass
class Packages:
    current: Path
    tarball: Path
    last_release: Path


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Failure(f"expected {what}")


class Nas:
    """Each scenario breaks a pool called `tank`. The pool `steady` has the drives that answer SMART."""

    def __init__(self, machine: Machine, packages: Packages) -> None:
        self.machine = machine
        self.run = machine.run
        self.log = machine.share / "delivered.jsonl"
        shutil.copy(packages.current, machine.share / "current.deb")
        shutil.copy(packages.tarball, machine.share)
        shutil.copy(f"{packages.tarball}.sha256", machine.share)
        shutil.copy(packages.last_release, machine.share / "last-release.deb")

        self.run("cp /share/guest/receiver.service /etc/systemd/system; systemctl enable --now receiver")
        self.run(f"zpool create -f steady mirror {' '.join(SATA_DISKS)} cache {NVME_DISK}")
        self.install("current")

    def install(self, package: str) -> None:
        self.run(f"dpkg --force-confold --install /share/{package}.deb")

    def create(self, layout: str, name: str = "tank") -> None:
        self.run(f"zpool create -f {name} {layout}; head -c 4M /dev/urandom > /{name}/data; zpool sync {name}")

    def configure(self, config: str) -> None:
        self.run(f"cat > /etc/zpool-risk/config.toml <<'END'\n{config}\nEND")

    def config_with(self, settings: str) -> str:
        return f"{CONFIG}{settings}\n"

    def watch(self, config: str = CONFIG, unit: str = "zpool-risk") -> None:
        """Starts the daemon afresh."""
        self.log.write_text("")
        self.configure(config)
        self.run(f"systemctl stop {unit}; rm -rf /var/lib/zpool-risk/*; systemctl start {unit}")

    def watch_healthy(self, layout: str, config: str = CONFIG) -> None:
        self.create(layout)
        self.watch(config)
        report = self.report()
        expect(not report["alerts"], f"no alert for a sound pool, not {report['alerts']}")

    def clean_up(self) -> None:
        self.run(f"systemctl stop {DAEMON_UNITS}; systemctl reset-failed; systemctl start zfs-zed")
        self.release_scans()
        self.run("if zpool list tank; then zpool destroy -f tank; fi")
        self.machine.pull(*self.machine.plugged)

    def hold_scans(self) -> None:
        self.run("echo 1 | tee /sys/module/zfs/parameters/zfs_{scan,removal}_suspend_progress")

    def release_scans(self) -> None:
        self.run("echo 0 | tee /sys/module/zfs/parameters/zfs_{scan,removal}_suspend_progress")

    def fault(self, disk: Disk) -> None:
        self.run(f"zpool offline -f tank {disk}")

    def report(self) -> Json:
        """The daemon's first report that was collected from now on."""
        now = self.run("date -u +%Y-%m-%dT%H:%M:%S.%N").strip()

        def if_fresh() -> Json | None:
            answer = self.run("curl -fsS --retry 30 --retry-connrefused 127.0.0.1:19134/api/v1/report")
            report: Json = json.loads(answer)
            return report if (report["collected_at"] or "") > now else None

        return eventually("a fresh report", if_fresh, pause=1)

    def pool(self, name: str = "tank") -> Json:
        def if_listed() -> Json | None:
            return next((pool for pool in self.report()["pools"] if pool["name"] == name), None)

        return eventually(f"the pool {name}", if_listed)

    def delivered(self, path: str) -> list[Json]:
        whole_lines = self.log.read_text().split("\n")[:-1]
        return [request for request in map(json.loads, whole_lines) if request["path"] == path]

    def changes(self) -> list[Json]:
        """What the webhook was told, in order."""
        return [json.loads(request["body"]) for request in self.delivered("/webhook")]

    def firing(self) -> dict[str, Json]:
        latest = {change["alert"]: change for change in self.changes()}
        return {name: change for name, change in latest.items() if change["status"] == "firing"}

    def wait_for_alert(self, name: str) -> None:
        eventually(name, lambda: f"Zpool{name}" in self.firing())

    def expect_alerts(self, *names: str, naming: Disk | None = None, advising: str = "") -> None:
        """Waits until exactly these alerts have been delivered and stand, apart from the graded ZpoolLossRisk."""
        expected = {f"Zpool{name}" for name in names}
        try:
            eventually(f"the alerts {names}", lambda: self.firing().keys() - {"ZpoolLossRisk"} == expected)
        except Failure as failure:
            raise Failure(f"{failure}; there are {list(self.firing())}") from None

        text = " ".join(f"{change['summary']} {change['description']}" for change in self.changes())
        if naming:
            expect(naming.serial in text or str(naming) in text, f"a message to name {naming}: {text}")
        expect(advising in text, f"a message to advise `{advising}`: {text}")

    def expect_first_step(self, command: str) -> None:
        plan = [step["command"] for step in self.pool()["advice"]]
        expect(plan[:1] == [command], f"the plan to begin with `{command}`, not {plan}")

    def follow_plan(self, by_hand: dict[str, Callable[[], object]] | None = None) -> None:
        """Runs the advised commands as printed until none is left. `by_hand` does, by action, what takes a person."""
        self.expect_check(is_ok=False)
        for _ in range(MOST_ROUNDS):
            plan = self.pool()["advice"]
            if not plan:
                return self.expect_all_well()
            for step in plan:
                if by_hand and step["action"] in by_hand:
                    by_hand[step["action"]]()
                self.run_advised(step["command"])
            self.release_scans()
            self.run("zpool wait -t resilver,scrub,replace,remove tank")
        raise Failure(f"the plan is still not empty: {plan}")

    def run_advised(self, command: str) -> None:
        if "NEW-DISK" in command:
            command = command.replace("NEW-DISK", str(self.machine.new_disks(1)[0]))
        print(f"    {command}", flush=True)
        # `set -e` passes over a failure on the left of `&&`.
        self.run(f"{command} || exit")

    def expect_check(self, is_ok: bool) -> None:
        line = self.run("zpool-risk check || true")
        expect(line.startswith("ZPOOL-RISK OK") == is_ok, f"`check` {'' if is_ok else 'not '}to say OK: {line}")

    def expect_all_well(self) -> None:
        eventually("every alert to be resolved", lambda: not self.firing())
        status = self.run("zpool status -x; zpool status tank")
        expect(status.startswith("all pools are healthy"), f"a healthy pool:\n{status}")
        leftovers = [word for word in ("INUSE", "UNAVAIL", "REMOVED", "FAULTED", "-part1") if word in status]
        expect(not leftovers, f"no {leftovers} in:\n{status}")
        expect(self.pool()["healthy"], "the report to call the pool healthy")
