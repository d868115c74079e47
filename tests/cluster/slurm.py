"""A real SLURM on three hosts, with its own key and state."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from commands import ROOT
from hosts import HEAD, Hosts

NODES = ("node1", "node2", "node3")
NODE_SECONDS = 20  # after which SLURM gives a silent node up; 300 by default
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")
_TOOLS = ("slurmctld", "slurmd", "munged", "ip", "unshare", "nsenter")


def is_possible():
    if os.geteuid() or not all(map(shutil.which, _TOOLS)):
        return False
    return subprocess.run(["unshare", "--net", "--pid", "--fork", "true"], capture_output=True).returncode == 0


def until(condition, seconds=300, explain=str):
    """Asks less often than `wait_until`, as each question may start a process."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{explain()}"
        time.sleep(0.3)
    return value


@contextlib.contextmanager
def cluster(**settings):
    with tempfile.TemporaryDirectory(prefix="slurm-") as name:  # short, as it holds sockets
        slurm = Slurm(Path(name), settings)
        try:
            for host in (HEAD, *NODES):
                slurm.boot(host)
            slurm.wait_for_nodes()
            yield slurm
        finally:
            slurm.hosts.close()


class Slurm:
    def __init__(self, folder, settings):
        self._folder = folder
        folder.chmod(0o755)
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(64))
        (folder / "slurm.conf").write_text(_configuration(folder, settings))
        # Other tests keep MPI off the network.
        inherited = {key: value for key, value in os.environ.items() if not key.startswith(("UCX_", "SLURM", "SBATCH"))}
        environment = inherited | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "OMPI_MCA_btl": "self,vader,tcp",
            "OMPI_MCA_orte_tmpdir_base": str(folder / "local/tmp"),
            "PYTHONPATH": str(ROOT),
        }
        self.hosts = Hosts(folder, NODES, environment)

    def __call__(self, *line, cwd=None):
        """The output of a command on the head, which must succeed."""
        done = self.hosts.run(HEAD, *line, cwd=cwd)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def attempt(self, *line, cwd=None):
        return self.hosts.run(HEAD, *line, cwd=cwd)

    def boot(self, host):
        local = self.hosts.local
        files = " ".join(f"--{kind}-file={local}/munge.{kind}" for kind in ("pid", "log", "seed"))
        munge = f"munged --force --key-file={self._folder}/key --socket={local}/munge.socket {files}"
        self.hosts.boot(host, f"{munge} && exec {'slurmctld' if host == HEAD else 'slurmd'} -D")

    def wait_for_nodes(self):
        def are_up():
            states = self.attempt("sinfo", "--noheader", "--Node", "--format=%t").stdout.split()
            return len(states) == len(NODES) and set(states) <= {"idle", "mix", "alloc"}

        until(are_up, explain=self.logs)

    def job(self, number):
        return dict(re.findall(r"(\w+)=(\S*)", self("scontrol", "show", "job", number)))

    def ranks(self):
        """{rank: (host, process)} of the `hpc-lif run` that is running."""
        found = {}
        for host in NODES:
            for process in self.hosts.processes(host):
                with contextlib.suppress(psutil.Error):
                    words = process.cmdline()
                    if words[2:3] == ["run"] and "python" in words[0]:
                        found[int(process.environ()["SLURM_PROCID"])] = host, process
        return found

    def command_lines(self, host):
        for process in self.hosts.processes(host):
            with contextlib.suppress(psutil.Error):
                yield process.cmdline()

    def logs(self):
        return "".join(f"--- {path.name}\n{path.read_text()[-2000:]}" for path in sorted(self._folder.glob("*.log")))


def _configuration(folder, changes):
    local = folder / "local"
    settings = {
        "ClusterName": "test",
        "SlurmUser": "root",
        "SlurmctldHost": HEAD,
        # A requeued job waits for its credentials to expire, two minutes by default.
        "AuthInfo": f"socket={local}/munge.socket,cred_expire=10",
        "StateSaveLocation": local / "spool",
        "SlurmdSpoolDir": local / "spool",
        "TmpFS": local / "tmp",
        "SlurmctldPidFile": local / "slurmctld.pid",
        "SlurmdPidFile": local / "slurmd.pid",
        "ProctrackType": "proctrack/linuxproc",
        "MailProg": "/bin/true",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "SlurmdTimeout": NODE_SECONDS,
        "ReturnToService": 2,
        "KillWait": 10,
        **changes,
        "NodeName": f"{','.join(NODES)} CPUs=22 RealMemory=64000",
        "PartitionName": "testing Nodes=ALL State=UP",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())
