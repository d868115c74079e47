"""A real SLURM of one node, on the loopback address, with its own key, ports and state."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from commands import require, wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def configuration(folder, host):
    settings = {
        "ClusterName": "test",
        "SlurmUser": "root",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "AuthInfo": f"socket={folder}/munge.socket",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "slurmctld.pid",
        "SlurmdPidFile": folder / "slurmd.pid",
        "ProctrackType": "proctrack/linuxproc",
        "MailProg": "/bin/true",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000",
        "PartitionName": "testing Nodes=ALL State=UP",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())


@pytest.fixture(scope="session")
def slurm():
    """A function that runs a client command and returns its output."""
    host = socket.gethostname()
    is_possible = os.geteuid() == 0 and shutil.which("slurmctld") and shutil.which("munged")
    require(
        is_possible and socket.gethostbyname(host) == "127.0.0.1", "root, slurm-wlm, munge and a loopback host name"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "slurm.conf").write_text(configuration(folder, host.partition(".")[0]))
        (folder / "key").write_bytes(os.urandom(64))
        (folder / "key").chmod(0o600)
        env = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}

        def client(*line, cwd=None, check=True):
            done = subprocess.run(list(map(str, line)), env=env, cwd=cwd, capture_output=True, text=True, timeout=120)
            assert done.returncode == 0 or not check, done.stderr
            return done.stdout + done.stderr * (not check)

        files = {"key-file": "key", "socket": "munge.socket", "pid-file": "munge.pid", "seed-file": "seed"}
        daemons = []
        with (folder / "log").open("w") as log:
            try:
                for line in (
                    ["munged", "--foreground", *(f"--{option}={folder / file}" for option, file in files.items())],
                    ["slurmctld", "-D"],
                    ["slurmd", "-D"],
                ):
                    daemons.append(subprocess.Popen(line, env=env, stdout=log, stderr=log))
                    wait_until((folder / "munge.socket").exists)
                wait_until(lambda: client("sinfo", "--noheader", "--format=%t", check=False).strip() == "idle")
                yield client
                client("scancel", "--partition=testing")
                wait_until(lambda: not client("squeue", "--noheader"))
            finally:
                for daemon in reversed(daemons):
                    daemon.terminate()
                    daemon.wait(timeout=60)
