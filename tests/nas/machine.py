"""A throwaway NAS in QEMU, with no network. Scripts reach it through a shared folder."""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

GIB = 1 << 30
# These two kinds answer SMART. They are there from the boot on, as they cannot be pulled.
SATA_DISKS = ["ata-ST4000DM000-1F2168_Z30LAB00", "ata-ST4000DM000-1F2168_Z30LAB01"]
NVME_DISK = "nvme0n1"
# It only keeps a failure from hanging: emulation on a busy host is slow.
PATIENCE_SECONDS = int(os.environ.get("NAS_PATIENCE", 300))


class Failure(Exception):
    """Something that the test expects did not happen."""


def eventually(what: str, check: Callable[[], T | None], pause: float = 0.2) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := check()):
        if time.monotonic() > deadline:
            raise Failure(f"gave up waiting for {what}")
        time.sleep(pause)
    return found


@dataclass(frozen=True)
class Disk:
    """A SAS disk that can be pulled. It prints as its name in /dev/disk/by-id."""

    number: int

    @property
    def wwn(self) -> int:
        return 0x5000CCA260000000 + self.number

    @property
    def serial(self) -> str:
        return f"VKLAB{self.number:03}"

    @property
    def path(self) -> str:
        return f"/dev/disk/by-id/{self}"

    def __str__(self) -> str:
        return f"wwn-{self.wwn:#x}"


class Machine:
    def __init__(self, image: Path, folder: Path) -> None:
        self.folder = folder
        self.share = folder / "share"
        (self.share / "jobs").mkdir(parents=True)
        shutil.copytree(Path(__file__).parent / "guest", self.share / "guest")
        self.job_numbers = count()
        self.disk_numbers = count(1)
        self.plugged: set[Disk] = set()

        self.qemu = subprocess.Popen(self._command(image), stdin=subprocess.DEVNULL)
        connection = socket.socket(socket.AF_UNIX)
        eventually("QEMU", lambda: connection.connect_ex(str(folder / "monitor")) == 0)
        self.monitor = connection.makefile("rw")
        self._tell_qemu("qmp_capabilities")

    def _command(self, image: Path) -> list[str]:
        root = self.folder / "root"
        subprocess.run(["qemu-img", "create", "-qf", "qcow2", "-F", "raw", "-b", image / "root.img", root], check=True)
        options = [
            # Not KVM: inside a virtual machine, QEMU can be granted it and then never boot the guest.
            ("-accel", "tcg"),
            ("-M", "q35"),
            ("-m", "3G"),
            ("-smp", "2"),
            ("-nic", "none"),
            ("-display", "none"),
            ("-action", "shutdown=pause"),
            ("-serial", f"file:{self.folder}/console.log"),
            ("-qmp", f"unix:{self.folder}/monitor,server,nowait"),
            ("-kernel", f"{image}/kernel"),
            ("-initrd", f"{image}/initrd"),
            ("-append", "root=/dev/vda rw console=ttyS0 panic=-1 mitigations=off"),
            ("-drive", f"if=virtio,file={root},cache=unsafe"),
            ("-virtfs", f"local,path={self.share},mount_tag=share,security_model=none"),
            ("-device", "virtio-scsi-pci"),
        ]
        options += self._smart_disk_options()
        return ["qemu-system-x86_64", *(word for option in options for word in option)]

    def _smart_disk_options(self) -> list[tuple[str, str]]:
        devices = {"nvme": "nvme,serial=NVLAB000"}
        for port, name in enumerate(SATA_DISKS):
            model, serial = name.removeprefix("ata-").split("_")
            devices[f"sata{port}"] = f"ide-hd,bus=ide.{port},model={model},serial={serial},rotation_rate=5900"

        options = []
        for drive, device in devices.items():
            file = self._blank(drive, 8 * GIB)
            options.append(("-drive", f"if=none,id={drive},format=raw,file={file},cache=unsafe"))
            options.append(("-device", f"{device},drive={drive}"))
        return options

    def _blank(self, name: str, size: int) -> Path:
        path = self.folder / name
        with path.open("wb") as file:
            file.truncate(size)
        return path

    def _tell_qemu(self, command: str, **arguments: Any) -> Any:
        self.monitor.write(json.dumps({"execute": command, "arguments": arguments}) + "\n")
        self.monitor.flush()
        for line in self.monitor:
            answer = json.loads(line)
            if "error" in answer:
                raise Failure(f"QEMU refused {command}: {answer['error']}")
            if "return" in answer:
                return answer["return"]
        raise Failure("QEMU has ended")

    def end_of_console(self) -> str:
        """The only witness of a guest that does not answer."""
        lines = (self.folder / "console.log").read_text(errors="replace").splitlines()
        return "\n".join(lines[-40:])

    def stop(self) -> None:
        self.qemu.kill()
        self.qemu.wait()

    def run(self, script: str) -> str:
        """Runs `script` as root, and gives its output. Every command in it must succeed."""
        job = self.share / "jobs" / f"{next(self.job_numbers):06}.job"
        draft = job.with_suffix(".new")
        draft.write_text(f"set -eo pipefail\n{script}\n")
        draft.rename(job)

        status = Path(f"{job}.status")
        eventually(f"the guest to run: {script}", status.exists, pause=0.05)
        output = Path(f"{job}.out").read_text(errors="replace")
        if status.read_text().strip() != "0":
            raise Failure(f"this failed: {script}\n{output}")
        return output

    def reboot(self, meanwhile: Callable[[], None] | None = None) -> None:
        """`meanwhile` runs while the machine is off."""
        boot_id = self.run("cat /proc/sys/kernel/random/boot_id")
        self.run("systemd-run --no-block sh -c 'sleep 2; systemctl poweroff'")
        eventually("the shutdown", lambda: self._tell_qemu("query-status")["status"] == "shutdown")
        if meanwhile:
            meanwhile()
        self.reset()
        if self.run("cat /proc/sys/kernel/random/boot_id") == boot_id:
            raise Failure("the guest did not reboot")

    def reset(self) -> None:
        self._tell_qemu("system_reset")
        self._tell_qemu("cont")

    def new_disks(self, how_many: int, size: int = 4 * GIB) -> list[Disk]:
        disks = [Disk(next(self.disk_numbers)) for _ in range(how_many)]
        for disk in disks:
            file = {"driver": "file", "filename": str(self._blank(disk.serial, size)), "cache": {"no-flush": True}}
            self._tell_qemu("blockdev-add", driver="raw", file=file, **{"node-name": disk.serial})
        self.plug(*disks)
        return disks

    def plug(self, *disks: Disk) -> None:
        for disk in disks:
            properties: dict[str, str | int] = {
                "vendor": "HGST",
                "product": "HUH728080AL5200",
                "serial": disk.serial,
                "wwn": disk.wwn,
                "rotation_rate": 7200,
                # The guest can miss a disk that comes at the address of one that has only just left.
                "scsi-id": disk.number,
            }
            self._tell_qemu("device_add", driver="scsi-hd", id=disk.serial, drive=disk.serial, **properties)
            self.plugged.add(disk)

        waits = [f"until [ -e {disk.path} ]; do sleep 0.3; done" for disk in disks]
        self.run("\n".join([*waits, "udevadm settle"]))

    def pull(self, *disks: Disk) -> None:
        for disk in disks:
            self._tell_qemu("device_del", id=disk.serial)
            self.plugged.remove(disk)

    def overwrite(self, disk: Disk, old: bytes, new: bytes) -> None:
        """Changes bytes on the disk behind the guest's back."""
        with (self.folder / disk.serial).open("r+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            end = 0
            # The file is sparse, so only its written parts are read.
            while end < size:
                try:
                    start = file.seek(end, os.SEEK_DATA)
                except OSError:
                    return
                end = file.seek(start, os.SEEK_HOLE)
                content = os.pread(file.fileno(), end - start, start)
                if old in content:
                    os.pwrite(file.fileno(), content.replace(old, new), start)

    def wait_until_gone(self, *disks: Disk) -> None:
        self.run("\n".join(f"while [ -e {disk.path} ]; do sleep 0.3; done" for disk in disks))
