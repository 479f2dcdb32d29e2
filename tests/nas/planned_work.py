"""Work that an owner does on purpose: who must not be paged for it, and what must still be told."""

import time

from machine import Disk, eventually
from messages import NTFY, ON_CHANGES_ONLY, refreshes, titles, wait_for_title
from nas import WEBHOOK, Nas, expect

# A pool counts as vanished after two intervals, so it takes a few readings to show that none does.
READINGS_PAST_THE_GRACE = 4


def alerts(nas: Nas) -> dict[str, bool]:
    """Whether each alert in a fresh report is muted."""
    return {alert["name"]: alert["muted"] for alert in nas.report()["alerts"]}


def expect_nobody_paged(nas: Nas) -> None:
    nas.report()
    told = titles(nas) + [change["title"] for change in nas.changes()]
    expect(not told, f"no message, not {told}")


def wait_past_the_grace(nas: Nas) -> None:
    for _ in range(READINGS_PAST_THE_GRACE):
        nas.report()


def mute(nas: Nas, name: str) -> None:
    answer = nas.run(f"zpool-risk mute {name} --for 1h --reason 'new disks'")
    expect("is muted until" in answer, f"the daemon to take up the mute: {answer}")


def swap(nas: Nas, old: Disk) -> None:
    """The daemon reads the pool after each step."""

    def expect_muted_outage() -> None:
        eventually("ZpoolNoRedundancy", lambda: "ZpoolNoRedundancy" in alerts(nas))
        expect_nobody_paged(nas)

    nas.run(f"zpool offline tank {old}")
    expect_muted_outage()
    nas.machine.pull(old)
    eventually("the disk to be gone", lambda: "gone" in nas.run(f"[ -e {old.path} ] || echo gone"))
    expect_muted_outage()

    [new] = nas.machine.new_disks(1)
    nas.hold_scans()
    nas.run(f"zpool replace tank {old} {new}")
    expect_muted_outage()
    nas.release_scans()
    nas.run("zpool wait -t resilver,replace tank")
    eventually("the pool to be whole", lambda: not alerts(nas))


def both_disks_of_a_mirror_are_swapped_under_a_mute(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}", config=nas.config_with(NTFY))
    mute(nas, "tank")
    swap(nas, first)
    swap(nas, second)

    nas.run("zpool-risk unmute tank")
    expect(not nas.report()["mutes"], "no mute to be left")
    expect_nobody_paged(nas)
    nas.expect_all_well()


def second_disk_pulled_under_a_mute_is_told(nas: Nas) -> None:
    disks = nas.machine.new_disks(4)
    nas.create(f"raidz2 {' '.join(map(str, disks))}")
    nas.watch(ON_CHANGES_ONLY + WEBHOOK + NTFY)
    eventually("the first refresh", lambda: refreshes(nas) > 0)
    mute(nas, "tank")

    nas.run(f"zpool offline tank {disks[0]}")
    muted = 'zpool_risk_alert_muted{alert="ZpoolSlotMissing"'
    eventually("a muted ZpoolSlotMissing", lambda: muted in nas.run("curl -fsS 127.0.0.1:19134/metrics"))
    expect(not titles(nas) and not nas.changes(), f"no message on the first disk, not {titles(nas)}")

    pulled_at = time.monotonic()
    nas.machine.pull(disks[2])
    wait_for_title(nas, "CRITICAL")
    print(f"    told after {time.monotonic() - pulled_at:.1f} s")
    message = nas.delivered("/ntfy")[-1]
    expect(disks[2].serial in message["title"] + message["body"], f"the message to name {disks[2]}: {message}")


def renamed_pool_pages_nobody(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.create(f"mirror {first} {second}", name="before")
    # As by default, the export is over well within the time after which a pool counts as vanished.
    nas.watch(nas.config_with(f'[alerts]\nblind_after = "60s"\n{NTFY}'))
    nas.pool("before")

    nas.run("zpool export before; zpool import -d /dev/disk/by-id before tank")
    nas.pool("tank")
    nas.configure(nas.config_with(NTFY))
    nas.run("systemctl reload zpool-risk")
    wait_past_the_grace(nas)
    expect(not alerts(nas), "no alert after a rename")
    expect_nobody_paged(nas)


def split_is_told_as_that(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}", config=nas.config_with(NTFY))
    nas.run("zpool split tank half")
    nas.wait_for_alert("RedundancyReduced")
    wait_past_the_grace(nas)

    told = {change["alert"] for change in nas.changes()}
    expect(told <= {"ZpoolRedundancyReduced", "ZpoolYearlyRiskHigh"}, f"no word of a failure or a loss, not {told}")
    expect(len(titles(nas)) == 1, f"one message, not {titles(nas)}")
    print(f"    {titles(nas)[0]}")


def destroyed_pool_is_forgotten_at_once(nas: Nas) -> None:
    first, second = nas.machine.new_disks(2)
    nas.watch_healthy(f"mirror {first} {second}", config=nas.config_with(NTFY))
    answer = nas.run("zpool destroy tank; zpool-risk forget tank")
    expect("tank is forgotten" in answer, f"the daemon to forget the pool: {answer}")
    wait_past_the_grace(nas)
    expect(not alerts(nas), "no alert on a forgotten pool")
    expect_nobody_paged(nas)


SCENARIOS = [
    both_disks_of_a_mirror_are_swapped_under_a_mute,
    second_disk_pulled_under_a_mute_is_told,
    renamed_pool_pages_nobody,
    split_is_told_as_that,
    destroyed_pool_is_forgotten_at_once,
]
