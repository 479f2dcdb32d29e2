#!/usr/bin/env python3
"""Rate every smartctl report in a folder, and hold the answers against the reports themselves.

It prints the figures in docs/reading-drives.md, and fails if a target is missed. Reports can be text or
JSON, at any depth. What they state is read here anew, so that the product is not its own judge.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

Drive = dict[str, Any]

# Reports for each run of the binary, whose command line must hold their paths.
BATCH = 500
WEAR_TOLERANCE_POINTS = 30
# In the device statistics this means "not kept" as often as it means worn out.
TOP_PERCENT = 255
MOST_PLAUSIBLE_HOURS = 200_000
RECENT_HOURS = 8760
# The self-test log keeps its hours in 16 bits.
LOG_CLOCK_PERIOD = 65536

# 0x07  0x008  1              12  N--  Percentage Used Endurance Indicator
WEAR_STATISTIC = re.compile(r"^ *(?:0x0)?7 +0x008 +\d +(\d+)", re.M)
#   9 Power_On_Hours          -O--CK   095   095   000    -    21034
HOURS_ATTRIBUTE = re.compile(r"^ *9 Power_On_Hours\S* .* (?:-|NOW|Past|FAILING_NOW|In_the_past) +(\d+)", re.M)
# # 1  Extended offline    Completed: read failure       90%     21000         123456
NEWEST_TEST = re.compile(r"^# 1 +(?:Short|Extended|Conveyance|Selective) \w+ +(.*?) +\d0% +(\d+)", re.M)
FAILED_TEST = re.compile("failure|Fatal|damage")


@dataclass
class Report:
    """What a report states, and the same report without its device statistics."""

    path: Path
    without_statistics: str
    wear_percent: int | None
    attribute_hours: int | None
    failed_test_hour: int | None
    is_called_smr: bool
    has_warning: bool
    has_failing_attribute: bool

    def has_recent_failed_test(self) -> bool:
        if self.failed_test_hour is None or self.attribute_hours is None:
            return False
        return (self.attribute_hours - self.failed_test_hour) % LOG_CLOCK_PERIOD <= RECENT_HOURS


def number(found: re.Match[str] | None) -> int | None:
    return int(found[1]) if found else None


def read_text(path: Path, text: str) -> Report:
    newest = NEWEST_TEST.search(text)
    return Report(
        path=path,
        without_statistics=text.partition("\nDevice Statistics (")[0],
        wear_percent=number(WEAR_STATISTIC.search(text)),
        attribute_hours=number(HOURS_ATTRIBUTE.search(text)),
        failed_test_hour=int(newest[2]) if newest and FAILED_TEST.search(newest[1]) else None,
        is_called_smr=bool(re.search(r"\nModel Family:.*SMR|\nZoned Device: +Device managed", text)),
        has_warning="==> WARNING" in text,
        has_failing_attribute=bool(re.search(r"NOW +\d", text)),
    )


def read_json(path: Path, document: dict[str, Any]) -> Report:
    pages = document.pop("ata_device_statistics", {}).get("pages", [])
    document.pop("endurance_used", None)
    wear = (row.get("value") for page in pages if page.get("number") == 7 for row in page.get("table", []))

    attributes = document.get("ata_smart_attributes", {}).get("table", [])
    hours = (row["raw"].get("string", "") for row in attributes if row.get("name", "").startswith("Power_On_Hours"))

    logs = document.get("ata_smart_self_test_log", {}).values()
    newest = next((row for log in logs for row in log.get("table", [])), None)
    has_failed = newest and FAILED_TEST.search(newest["status"]["string"])
    return Report(
        path=path,
        without_statistics=json.dumps(document),
        wear_percent=next(wear, None),
        attribute_hours=number(re.match(r"(\d+)", next(hours, ""))),
        failed_test_hour=newest["lifetime_hours"] if has_failed else None,
        is_called_smr="SMR" in document.get("model_family", ""),
        has_warning=any("==> WARNING" in line for line in document["smartctl"].get("output", [])),
        has_failing_attribute=any(row.get("when_failed") == "now" for row in attributes),
    )


def reports(folder: Path) -> Iterator[Report]:
    for path in sorted(folder.rglob("*")):
        if not path.is_file() or ".git" in path.parts:
            continue
        text = path.read_text(errors="replace")
        if re.match(r"\s*smartctl (pre-)?\d", text):
            yield read_text(path, text)
        elif text.lstrip().startswith("{") and '"smartctl"' in text:
            try:
                yield read_json(path, json.loads(text))
            except (ValueError, KeyError) as fault:
                print(f"{path}: passed over, as its JSON is not smartctl's: {fault}", file=sys.stderr)


def rate(binary: Path, paths: list[Path]) -> list[Drive]:
    if not paths:
        return []
    command = [binary, "drive", "--format", "json", "--config", "/dev/null", "--", *paths]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if not done.stdout:
        sys.exit(f"{binary} could read none of the reports from {paths[0]} on")
    return json.loads(done.stdout)["drives"]


def rate_without_statistics(binary: Path, batch: list[Report]) -> list[Drive]:
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, str(index)) for index in range(len(batch))]
        for path, report in zip(paths, batch):
            path.write_text(report.without_statistics)
        return rate(binary, paths)


@dataclass
class Tally:
    """For each question, how many reports it was asked of, and those of which it did not hold."""

    asked: Counter[str] = field(default_factory=Counter)
    misses: defaultdict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    alert_causes: Counter[str] = field(default_factory=Counter)

    def add(self, question: str, holds: bool, report: Report) -> None:
        self.asked[question] += 1
        if not holds:
            self.misses[question].append(report.path)

    def held(self, question: str) -> int:
        return self.asked[question] - len(self.misses[question])


READ = "read"
WEAR_RIGHT = "SATA SSDs with statistics: wear from attributes within 30 points, or unknown"
WEAR_KNOWN = "SATA SSDs: wear known from attributes"
HOURS = "hours no more than 5% and a day under a sound attribute 9"
FAILED_TEST_ALERTS = "newest self-test failed within a year: alerts"
SMR_NAMED = "called SMR by smartctl: named"
WARNING_PASSED_ON = "warned of by smartctl: passed on"
ATTRIBUTE_TOLD = "an attribute failing now: given a reason or a note"
TARGETS = {
    READ: 1,
    WEAR_RIGHT: 0.98,
    WEAR_KNOWN: 2 / 3,
    HOURS: 1,
    FAILED_TEST_ALERTS: 1,
    SMR_NAMED: 1,
    WARNING_PASSED_ON: 1,
    ATTRIBUTE_TOLD: 1,
}


def main_factor(drive: Drive) -> str:
    """The factor that adds most to the rate."""
    base, *others = drive["factors"]
    rate = base["value"]
    added: dict[str, float] = {}
    for factor in others:
        added[factor["name"]] = rate * (factor["value"] - 1)
        rate *= factor["value"]
    return max(added, key=lambda name: added[name])


def alert_cause(drive: Drive, threshold: float) -> str | None:
    if drive["afr"] >= threshold:
        return main_factor(drive)
    firmware_fault = drive.get("firmware_fault") or {}
    return "firmware" if firmware_fault.get("is_near") else None


def judge(tally: Tally, report: Report, drive: Drive, threshold: float) -> None:
    notes = " ".join(drive["notes"])
    cause = alert_cause(drive, threshold)
    tally.add(READ, "The file cannot be read" not in notes, report)
    tally.add(f"would alert: {drive['media'] or 'unknown medium'}", cause is not None, report)
    tally.add("would alert: all", cause is not None, report)
    if cause:
        tally.alert_causes[cause] += 1

    if report.attribute_hours is not None and report.attribute_hours <= MOST_PLAUSIBLE_HOURS:
        tally.add(HOURS, (drive["power_on_hours"] or 0) >= 0.95 * report.attribute_hours - 24, report)
    if report.has_recent_failed_test():
        tally.add(FAILED_TEST_ALERTS, cause is not None, report)
    if report.is_called_smr:
        tally.add(SMR_NAMED, drive["smr"] and "SMR" in notes, report)
    if report.has_warning:
        tally.add(WARNING_PASSED_ON, "smartctl warns" in notes, report)
    if report.has_failing_attribute:
        tally.add(ATTRIBUTE_TOLD, "threshold" in notes + json.dumps(drive["factors"]), report)


def judge_wear(tally: Tally, report: Report, wear: float | None) -> None:
    tally.add(WEAR_KNOWN, wear is not None, report)
    if report.wear_percent is not None and report.wear_percent < TOP_PERCENT:
        is_right = wear is None or abs(100 * wear - report.wear_percent) < WEAR_TOLERANCE_POINTS
        tally.add(WEAR_RIGHT, is_right, report)


def sweep(binary: Path, folder: Path, threshold: float) -> Tally:
    tally = Tally()
    pending = reports(folder)
    while batch := list(islice(pending, BATCH)):
        drives = rate(binary, [report.path for report in batch])
        for report, drive in zip(batch, drives):
            judge(tally, report, drive, threshold)

        ssds = [report for report, drive in zip(batch, drives) if drive["media"] == "ssd"]
        sata = [report for report in ssds if re.search("ID# ATTRIBUTE|ata_smart_attr", report.without_statistics)]
        for report, drive in zip(sata, rate_without_statistics(binary, sata)):
            judge_wear(tally, report, drive["wear"])
    return tally


def misses_target(tally: Tally, question: str) -> bool:
    return question in TARGETS and tally.held(question) < TARGETS[question] * tally.asked[question]


def print_table(tally: Tally) -> None:
    print("| figure | reports | of | share | target |\n|---|---|---|---|---|")
    for question in [*TARGETS, *sorted(tally.asked.keys() - TARGETS.keys())]:
        asked = tally.asked[question]
        held = tally.held(question)
        share = f"{held / asked:.1%}" if asked else "none to judge"
        target = f"{TARGETS[question]:.0%}" if question in TARGETS else ""
        if misses_target(tally, question):
            target += ", MISSED"
        print(f"| {question} | {held:,} | {asked:,} | {share} | {target} |")

    causes = (f"{name} {count:,}" for name, count in tally.alert_causes.most_common())
    print("\nAlerts by main cause:", ", ".join(causes))


def print_misses(tally: Tally) -> None:
    for question in TARGETS:
        for path in tally.misses[question]:
            print(f"{question}\t{path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--drive-afr", type=float, default=0.15, help="the AFR that alerts, as alerts.drive_afr")
    parser.add_argument("--misses", action="store_true", help="list the reports that count against a target")
    arguments = parser.parse_args()

    tally = sweep(arguments.binary.resolve(), arguments.folder, arguments.drive_afr)
    if not tally.asked:
        sys.exit(f"{arguments.folder}: it holds no smartctl reports")

    print_table(tally)
    if arguments.misses:
        print_misses(tally)
    sys.exit(any(misses_target(tally, question) for question in TARGETS))


if __name__ == "__main__":
    main()
