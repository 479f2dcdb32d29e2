"""What a person reads during an incident: how many messages, and how soon."""

import statistics
import time

from machine import eventually
from nas import WEBHOOK, Nas, expect

# The interval is so long that only the watch on the kernel's state can bring bad news.
ON_CHANGES_ONLY = '[serve]\ninterval = "1h"\n[zpool]\ntimeout = "60s"\n'
NTFY = """
[[notify]]
kind = "ntfy"
url = "http://127.0.0.1:8080/ntfy"
settle = "2s"
"""
# Long enough for the daemon to look at the kernel's state several times.
QUIET_SECONDS = 3
BENCHMARK_ROUNDS = 5


def titles(nas: Nas) -> list[str]:
    return [message["title"] for message in nas.delivered("/ntfy")]


def wait_for_title(nas: Nas, part: str) -> None:
    what = f"a message with `{part}`, after {titles(nas)}"
    eventually(what, lambda: any(part in title for title in titles(nas)), pause=0.02)


def expect_story(nas: Nas, *parts: str) -> None:
    wait_for_title(nas, parts[-1])
    nas.report()
    told = titles(nas)
    print("".join(f"    {title}\n" for title in told), end="")
    expect(len(told) == len(parts), f"{len(parts)} messages, not {told}")
    expect(all(part in title for part, title in zip(parts, told)), f"messages with {parts}, not {told}")


def story_of_a_disk_that_is_replaced(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}", config=nas.config_with(NTFY))
    nas.machine.pull(first)
    wait_for_title(nas, first.serial)
    command = f"zpool replace tank {first} NEW-DISK"
    body = nas.delivered("/ntfy")[0]["body"]
    expect(command in body, f"the first message to give the command: {body}")
    expect("last seen: port" in body, f"the first message to say where the disk was: {body}")

    nas.hold_scans()
    nas.run_advised(command)
    wait_for_title(nas, "repairing")
    nas.release_scans()
    expect_story(nas, "[CRITICAL]", "repairing", "[RESOLVED]")


def story_of_a_disk_with_a_spare(nas: Nas) -> None:
    first, second, spare = nas.machine.new_disks(3)
    nas.watch_healthy(f"mirror {first} {second} spare {spare}", config=nas.config_with(NTFY))
    nas.hold_scans()
    nas.machine.pull(first)
    nas.expect_alerts("SlotMissing", "NoRedundancy", "DeviceFailed")
    wait_for_title(nas, "[CRITICAL]")
    nas.release_scans()
    wait_for_title(nas, "easing")
    nas.follow_plan()

    # On a slow machine, ZED's spare can come too late for the first message.
    spare_came_late = ["repairing"] if "repairing" in titles(nas)[1] else []
    expect_story(nas, "[CRITICAL]", *spare_came_late, "easing", "[RESOLVED]")


def refreshes(nas: Nas) -> int:
    return int(nas.run("curl -fsS 127.0.0.1:19134/metrics | grep ^zpool_risk_refreshes_total").split()[1])


def seconds_to_the_first_message(nas: Nas) -> float:
    first, second = nas.machine.new_disks(2)
    nas.create(f"mirror {first} {second}")
    nas.watch(ON_CHANGES_ONLY + WEBHOOK + NTFY)
    eventually("the first refresh", lambda: refreshes(nas) > 0)
    time.sleep(QUIET_SECONDS)
    expect(refreshes(nas) == 1 and not titles(nas), "no refresh and no message while nothing changes")

    pulled_at = time.monotonic()
    nas.machine.pull(first)
    wait_for_title(nas, first.serial)
    return time.monotonic() - pulled_at


def pulled_disk_is_told_between_refreshes(nas: Nas) -> None:
    print(f"    told after {seconds_to_the_first_message(nas):.1f} s")


def benchmark_first_message(nas: Nas) -> None:
    seconds = []
    for _ in range(BENCHMARK_ROUNDS):
        seconds.append(seconds_to_the_first_message(nas))
        nas.clean_up()
    print(f"    median {statistics.median(seconds):.1f} s, from {min(seconds):.1f} to {max(seconds):.1f}")


SCENARIOS = [story_of_a_disk_that_is_replaced, story_of_a_disk_with_a_spare, pulled_disk_is_told_between_refreshes]
# These run only when they are named.
BENCHMARKS = [benchmark_first_message]
