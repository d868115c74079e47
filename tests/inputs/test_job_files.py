import json
import os
import resource
import shutil

import pytest
from commands import ROOT, SERIAL, here, write_job

from hpc_lif.parallel.launcher import parse_duration
from hpc_lif.study.job_file import load_job

CLEAN = """seed = 1
[network]  # Erdős and Rényi
neurons = [500]
topology = ["erdos-renyi"]
alpha = [9.0]
spikes = 1000000
lyapunov = ["ledm"]
[surrogate]
noise = ["ou"]
"""


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1250")),
        CLEAN.replace("\n", "\r\n").encode(),
        *(
            CLEAN.replace(*change).encode()
            for change in [
                ("[9.0]", "9"),
                ("1000000", "1e6"),
                ("1000000", "1_000_000"),
                ("[500]", "5e2"),
                ('["ou"]', '"OU"'),
                ('["erdos-renyi"]', '"Erdős-Rényi"'),
                ('["ledm"]', '"LEDM"'),
                (" = ", "\xa0= "),
            ]
        ),
    ],
)
def test_as_people_type_and_save_it(tmp_path, content):
    (tmp_path / "jöb é.toml").write_bytes(content)
    assert load_job(tmp_path / "jöb é.toml").job == load_job(write_job(tmp_path, CLEAN)[0]).job


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("alhpa = 9", "network.alhpa: unknown key; did you mean alpha?"),
        ("K = 9", "did you mean in_degree?"),
        ("seed = 9", "network.seed: unknown key; it belongs above the first table"),
        ("g = 0,5", "line 3: g = 0,5: write decimals with a point"),
        ("g = nan", "network.g = nan: should be a finite number"),
        ("g = true", "network.g = True: should be a number"),
        ("g = []", "network.g = []"),
        ("g = [0.5, 0.5]", "lists a value twice"),
        ("g = 0.5\ng = 0.4", "line 4: g = 0.4: this is given twice"),
        ("alpha = 0", "network.alpha = 0: should be greater than or equal to 0.001"),
        ("spikes = -1", "network.spikes = -1: should be greater"),
        ("spikes = 10\nduration = 10", "give spikes or duration, not both"),
        ("in_degree = 101", "in_degree = 101: K = 101 is more than the 99 other neurons"),
        ("in_degree = 5\nconnectivity = 0.1", "not both"),
        ("topology = full", "text needs quotes"),
        ("topology = 'ful'", "did you mean full?"),
        ("topology = 'file'", "needs graph"),
        ("exponents = 'some'", 'or be "all"'),
        ("realizations = 0", 'needs a surrogate with noise = "frozen"'),
        ("[surogate]", "did you mean surrogate?"),
        ("[surrogate]\nlyapunov = 'ledm'", "with noise there is none"),
        ("[surrogate]\nstep = 0.5", "surrogate.step = 0.5: should be at most"),
        ("[[measure]]", "should be a table"),
        ("[measure]\nrecord_spikes = 1e9", "measure.record_spikes"),
    ],
)
def test_mistakes_are_named(tmp_path, lines, cause):
    job, _ = write_job(tmp_path, f"[network]\nneurons = 100\n{lines}\n")
    refused = here("plan", job)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert f"{job}: " in refused.stderr
    assert cause in refused.stderr


@pytest.mark.parametrize("ranks", [0, 3])
@pytest.mark.parametrize("flags", [["--set", "network.alhpa=3"], ["--max-time", "soon"]])
def test_bad_input_gives_one_message_and_writes_nothing(tmp_path, ranks, flags):
    job, _ = write_job(tmp_path, CLEAN)
    refused = SERIAL.call("run", job, "-o", tmp_path / "new" / "out.h5", *flags, ranks=ranks)
    assert refused.returncode == 2
    assert refused.stderr.lower().count("error:") == 1
    assert "Traceback" not in refused.stderr
    assert os.listdir(tmp_path) == ["job.toml"]


THOUSAND = str(list(range(1, 1001)))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("neurons = 1e9", "would need over 400 GB"),
        ("neurons = 200000", "would need 5.4 GB of memory, and there are 2.0 GB"),
        ("neurons = 5000\nlyapunov = 'mdph'\nexponents = 'all'", "GB of memory"),
        (f"neurons = {THOUSAND}\na = {THOUSAND}\nalpha = {THOUSAND}", "1,000,000,000 points"),
        ("neurons = 10\nrealizations = 1e12", "the limit is 1,000,000 tasks"),
        ("graph = 'huge.csv'", "larger than the limit of"),
    ],
    ids=range(6),
)
def test_limits_are_refused_under_a_memory_cap(tmp_path, lines, cause):
    job, output = write_job(tmp_path, f"[network]\n{lines}")
    with open(tmp_path / "huge.csv", "w") as sparse_file:
        sparse_file.truncate(10**10)
    refused = SERIAL.call(
        "run", job, "-o", output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
    )
    assert refused.returncode == 2
    assert cause in refused.stderr
    assert not output.exists()


def test_overrides(tmp_path):
    overrides = ["network.alpha=[3, 4]", "surrogate.noise=[white,ou]", "network.duration=5", "seed=2", "title=a b"]
    job = load_job(write_job(tmp_path, CLEAN)[0], overrides).job
    assert (job.network.alpha, job.surrogate.noise, job.seed, job.title) == ([3, 4], ["white", "ou"], 2, "a b")
    assert job.network.measured == (5, False)


def test_a_graph_is_found_beside_the_job(tmp_path):
    shutil.copy(ROOT / "jobs/ring.csv", tmp_path / "réseau.csv")
    source = load_job(write_job(tmp_path, "[network]\ngraph = 'réseau.csv'")[0])
    assert source.job.systems(source.files)[0].graph.links == 16


@pytest.mark.parametrize("job", sorted(ROOT.glob("jobs/*.toml")), ids=lambda path: path.stem)
def test_the_shipped_jobs_can_be_planned(job):
    plan = json.loads(here("plan", job, "--json").stdout)
    assert 1 <= plan["useful_ranks"] <= plan["tasks"]
    assert plan["longest_chain_seconds"] <= plan["wall_seconds"] <= plan["core_seconds"] * 1.001
    assert f"--threads {plan['advised_threads']}" in here("plan", job).stdout


def test_durations():
    texts = ["90", "90s", "1.5m", "1:30", "0:01:30", "1-00:00:01", "1h30m", "UNLIMITED", "", "-5"]
    assert [parse_duration(text) for text in texts] == [90, 90, 90, 90, 90, 86401, 5400, None, None, None]
