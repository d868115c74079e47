"""Several hosts on one machine, which can crash and be cut off.

Each has its own name, network, processes, shared memory and local disk, and shares all other files. The namespaces
have no names and no way out. They last only as long as a pipe from this process, so nothing is left if it is killed.
"""

import contextlib
import itertools
import os
import subprocess

import psutil

HEAD = "head"
# Run as the host's first process, with its name, its folder and its daemon.
_BOOT = """
set -e
hostname "$1"
mount --bind "$2/hosts" /etc/hosts
mount -t tmpfs shm /dev/shm
mount -t tmpfs -o mode=755 disk "$2/local"
mkdir "$2/local/spool" "$2/local/sys" "$2/local/tmp"
ip link set lo up
echo made
read -r _
# MPI libraries look for network devices in /sys, which still shows the machine's own.
mount -t sysfs sys "$2/local/sys"
mount --bind "$2/local/sys/class/net" /sys/class/net
mount --bind "$2/local/sys/devices/virtual/net" /sys/devices/virtual/net
exec >&2
bash -c "$3" </dev/null &
read -r _
"""
_SPACES = ("--net", "--uts", "--ipc", "--mount", "--pid")


class Hosts:
    """The head holds the switch, and is booted first."""

    def __init__(self, folder, nodes, environment):
        self.folder, self.local, self.environment = folder, folder / "local", environment
        self._numbers = {name: number for number, name in enumerate((HEAD, *nodes), 1)}
        self._running, self._first, self._ports, self._serial = {}, {}, {}, itertools.count()
        self.local.mkdir()
        lines = [f"{self._address(name)} {name}\n" for name in self._numbers]
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *lines]))

    def boot(self, name, daemons):
        line = ["unshare", *_SPACES, "--fork", "--kill-child", "--mount-proc", "bash", "-c", _BOOT, "boot"]
        with (self.folder / f"{name}.log").open("a") as log:
            host = self._running[name] = subprocess.Popen(
                [*line, name, self.folder, daemons],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=self.environment,
                start_new_session=True,
                bufsize=0,
            )
        assert host.stdout.readline() == b"made\n", (self.folder / f"{name}.log").read_text()
        (self._first[name],) = psutil.Process(host.pid).children()
        # The same hardware address at every boot, as the others remember it.
        card = f"eth0 address 02:00:00:00:00:{self._numbers[name]:02x}"
        if name == HEAD:
            self._ip(HEAD, f"link add {card} type bridge")
        else:
            port = self._ports[name] = f"port{next(self._serial)}"
            self._ip(HEAD, f"link add {port} type veth peer name {card} netns {self._first[name].pid}")
            self.connect(name)
        self._ip(name, f"address add {self._address(name)}/24 dev eth0")
        self._ip(name, "link set eth0 up")
        host.stdin.write(b"go\n")

    def cut_off(self, name):
        """Its packets vanish. It runs on, and still sees the files."""
        self._ip(HEAD, f"link set {self._ports[name]} nomaster")

    def connect(self, name):
        self._ip(HEAD, f"link set {self._ports[name]} master eth0 up")

    def crash(self, name):
        self.cut_off(name)  # a host that loses power closes no connections
        self._halt(name)

    def close(self):
        for name in reversed(list(self._running)):
            self._halt(name)

    def processes(self, name):
        return self._first[name].children(recursive=True) if name in self._running else []

    def freeze(self, processes):
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.suspend()

    def run(self, name, *line, cwd=None, seconds=300):
        enter = ["nsenter", f"--target={self._first[name].pid}", *_SPACES, f"--wdns={cwd or os.getcwd()}", "--"]
        return subprocess.run(
            [*enter, *map(str, line)],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=seconds,
        )

    def _halt(self, name):
        host = self._running.pop(name)
        with contextlib.suppress(KeyError, psutil.NoSuchProcess):
            self._first.pop(name).kill()  # the kernel then ends all the host's processes
        host.communicate(timeout=120)

    def _address(self, name):
        return f"10.77.0.{self._numbers[name]}"

    def _ip(self, name, words):
        subprocess.run(["nsenter", f"--target={self._first[name].pid}", "--net", "ip", *words.split()], check=True)
