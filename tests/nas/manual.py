"""The README and the getting-started page, followed as printed by a user with sudo."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from machine import Failure, eventually
from nas import Nas, expect

REPOSITORY = Path(__file__).parents[2]
PRINTED_URL = "https://ntfy.sh/YOUR-SECRET-TOPIC"
GUEST_URL = "http://127.0.0.1:8080/ntfy"
# Blocks that begin so are for the machine that builds. `run` has built the package in that way.
BUILD_COMMANDS = ("cargo ", "deploy/debian/build")
MOMENT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")


@dataclass
class Block:
    language: str
    text: str

    @property
    def is_for_the_nas(self) -> bool:
        return self.language == "sh" and not self.text.startswith(BUILD_COMMANDS)

    @property
    def is_message(self) -> bool:
        return self.language == "text" and self.text.startswith("[")


def blocks(page: str) -> list[Block]:
    fenced = re.findall(r"^```(\w*)\n(.*?)^```$", (REPOSITORY / page).read_text(), re.MULTILINE | re.DOTALL)
    return [Block(language, text) for language, text in fenced]


def begin_afresh(nas: Nas) -> None:
    """Leaves zpool-risk uninstalled, and its package in the home of a user who is not root."""
    nas.log.write_text("")
    nas.run("dpkg --purge zpool-risk; rm -rf /etc/zpool-risk")
    nas.run("id owner || useradd --create-home --shell /bin/bash owner")
    nas.run("echo 'owner ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/owner")
    nas.run("cp /share/current.deb ~owner/zpool-risk_current.deb")


def type_in(nas: Nas, block: Block) -> None:
    (nas.machine.share / "typed.sh").write_text(block.text.replace(PRINTED_URL, GUEST_URL))
    try:
        nas.run("su --login owner --command 'bash -eo pipefail /share/typed.sh'")
    except Failure as failure:
        raise Failure(f"{failure}\nThe commands were:\n{block.text}") from None


def messages(nas: Nas) -> list[str]:
    return [f"{message['title']}\n\n{message['body']}" for message in nas.delivered("/ntfy")]


def comparable(message: str) -> list[str]:
    """Without its time, and however its lines are wrapped."""
    return MOMENT.sub("", message).split()


def expect_message(nas: Nas, number: int, shown: Block) -> None:
    [message] = eventually(f"the message:\n{shown.text}", lambda: messages(nas)[number : number + 1])
    print(f"    {message.splitlines()[0]}", flush=True)
    expect(comparable(message) == comparable(shown.text), f"the message:\n{shown.text}\nand not:\n{message}")


def remembered_pools(nas: Nas) -> list[str]:
    return list(json.loads(nas.run("cat /var/lib/zpool-risk/state.json"))["history"]["pools"])


def manual_from_installing_to_the_all_clear(nas: Nas) -> None:
    begin_afresh(nas)
    steps = [block for block in blocks("docs/getting-started.md") if block.is_for_the_nas or block.is_message]
    shown = 0
    for number, step in enumerate(steps):
        if step.is_message:
            expect_message(nas, shown, step)
            shown += 1
            continue
        if number > 0 and steps[number - 1].is_for_the_nas:
            # A person reads on before typing more, and the daemon meanwhile sees what was done.
            nas.report()
        type_in(nas, step)

    told = messages(nas)
    expect(len(told) == shown, f"only the messages that the page shows, not {told}")
    for part in ("This is a test", "[CRITICAL]", "[RESOLVED]"):
        expect(any(part in message for message in told), f"a message with `{part}` among {told}")

    # A pool that is gone but not forgotten would alert only later.
    eventually("the drill to be forgotten", lambda: "drill" not in remembered_pools(nas), pause=1)
    expect(not nas.report()["alerts"], "the walk to leave no alert behind")


def manual_commands_of_the_readme(nas: Nas) -> None:
    begin_afresh(nas)
    for_the_nas = [block for block in blocks("README.md") if block.is_for_the_nas]
    expect(for_the_nas, "the README to have commands for a NAS")
    for block in for_the_nas:
        type_in(nas, block)
    expect(nas.pool("steady")["healthy"], "the daemon to run, and to see the pool")


SCENARIOS = [manual_from_installing_to_the_all_clear, manual_commands_of_the_readme]
