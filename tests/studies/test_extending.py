import functools
import json
import os
import random
import resource
import shutil
import time
import tracemalloc

import h5py
import numpy as np
import pytest
from commands import ROOT, SERIAL, SMALL, assert_same_numbers, here, kill_tree, run_job, stack_for, summary, write_job

import hpc_lif
from hpc_lif.execution.output import Output
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part

NETWORK = (
    "seed = 5\n[network]\nneurons = {}\nrealizations = {}\ntransient_time = 20\nduration = {}\nlyapunov = 'ledm'\n"
)
SURROGATE = "[surrogate]\nnoise = ['white', 'frozen']\nneurons = 20\ntransient_time = 10\nduration = {}\n"


def steps(duration=100):
    """More realizations, a size in front of the old one, surrogates, and more of those."""
    last = NETWORK.format([40, 60], 3, duration) + SURROGATE.format(duration)
    jobs = [NETWORK.format(60, 2, duration), NETWORK.format(60, 3, duration), NETWORK.format([40, 60], 3, duration)]
    return [job + SMALL for job in (*jobs, last, last + "realizations = 2\n")]


def timings(*outputs):
    """A run that was repeated would have another."""
    found = {}
    for output in outputs:
        with h5py.File(output, locking=False) as file:
            for group in file.values():
                rows = zip(group["identity"][...], group["seconds"][...], group["status"][...], strict=True)
                found |= {identity: seconds for identity, seconds, status in rows if status == 1}
    return found


def _has_changed(path, since):
    try:
        return path.stat().st_mtime > since
    except FileNotFoundError:
        return False


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_job(tmp_path_factory.mktemp("whole"), steps()[-1])


@pytest.mark.parametrize("writer", ["serial", pytest.param("mpio", marks=pytest.mark.slow)])
def test_a_study_grown_in_steps_is_the_whole_job(tmp_path, whole, writer):
    stack, before = stack_for(writer), {}
    for text, ranks in zip(steps(), (2, 0, 0, 2, 3) if writer == "serial" else (2, 2, 3, 2, 4), strict=True):
        job, output = write_job(tmp_path, text)
        done = stack.call("run", job, "-o", output, "--extend", "--writer", writer, ranks=ranks)
        assert done.returncode == 0, done.stderr
        assert before.items() < (before := timings(output)).items()
    assert_same_numbers(whole, output)
    assert sorted(os.listdir(tmp_path)) == ["job.h5", "job.toml"]


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 3], ids=["surrogates-later", "surrogates-from-the-start"])
def test_an_array_grows_part_by_part(tmp_path, whole, first):
    parts, before = [tmp_path / f"part-{k}.h5" for k in range(2)], {}
    jobs = steps() if not first else [steps()[3].replace("[40, 60]", "60"), steps()[-1]]
    for text in jobs:
        job = write_job(tmp_path, text)[0]
        for k, part in enumerate(parts):
            done = SERIAL.call("run", job, "-o", part, "--extend", f"--part={k}/2")
            assert done.returncode == 0, done.stderr
        assert before.items() < (before := timings(*parts)).items()
    rows = json.loads(here("summary", *parts, "--json").stdout)
    assert [{key: row[key] for key in summary(whole)[0]} for row in rows] == summary(whole)
    surrogate = next(row for row in summary(parts[1]) + summary(parts[0]) if row["model"] == "white")
    holder = next(part for part in parts if surrogate in summary(part))
    assert hpc_lif.replay(holder, surrogate["run"])["mean_isi"].item() == surrogate["mean_isi"]


@pytest.mark.slow
def test_surrogates_wait_for_the_networks_of_other_parts(tmp_path):
    def run(text, k):
        return SERIAL.call("run", write_job(tmp_path, text)[0], "-o", tmp_path / f"{k}.h5", "--extend", f"--part={k}/2")

    assert [run(steps()[0], k).returncode for k in (0, 1)] == [0, 0]
    early = run(steps()[-1], 0)
    assert (early.returncode, "other parts" in early.stderr) == (75, True)
    assert [run(steps()[-1], k).returncode for k in (1, 0)] == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_kills_during_the_extensions_lose_nothing(tmp_path, writer):
    """Each kill comes a random time after the run has taken its work folder. The last step makes all runs longer."""
    stack, chance, kills = stack_for(writer), random.Random(1), int(os.environ.get("HPC_LIF_KILLS", "3"))
    jobs = [*steps(6000), steps(9000)[-1]]
    calm, output, before, landed = tmp_path / "calm.h5", tmp_path / "job.h5", {}, 0
    for number, text in enumerate(jobs):
        job = write_job(tmp_path, text)[0]
        line = ("run", job, "-o", output, "--extend", "--checkpoint-interval=0.05", "--writer", writer)
        while number and landed < kills * number / (len(jobs) - 1):
            with stack.start(*line, ranks=chance.choice([2, 3])) as process:
                began, work = time.time(), tmp_path / "job.h5.work"
                while process.poll() is None and not _has_changed(work, began):
                    time.sleep(0.002)
                time.sleep(chance.choice([0.1, 1]) * chance.random())
                is_alive = process.poll() is None
                kill_tree(process)
            landed += is_alive
            assert not before.keys() - timings(output).keys()
            assert sum(row["status"] == "done" for row in summary(output)) >= len(before)
            if not is_alive:
                break
        done = stack.call(*line, ranks=2)
        assert done.returncode == 0, done.stderr
        if number < len(jobs) - 1:
            assert before.items() < (before := timings(output)).items()
        if number >= len(jobs) - 2:
            assert SERIAL.call("run", job, "-o", calm, "--extend").returncode == 0
            assert_same_numbers(calm, output)
    print(f"{landed} kills")
    assert landed >= kills / 2


@pytest.mark.parametrize(("length", "segments"), [("duration", 1), pytest.param("spikes", 2, marks=pytest.mark.slow)])
def test_a_longer_run_goes_on_from_its_end(tmp_path, length, segments):
    amount = 1000 if length == "duration" else 300_000
    job = f"[network]\nneurons = 300\nsegments = {segments}\nlyapunov = ['ledm', 'opt', 'direct']\n{length} = {{}}\n"
    job += f"[measure]\nrecord_potentials = 3\n{SMALL.partition(']')[2]}"
    output = run_job(tmp_path, job.format(amount))
    short = hpc_lif.replay(output, record_spikes=True)
    planned = json.loads(here("plan", write_job(tmp_path, job.format(3 * amount))[0], "-o", output, "--json").stdout)
    assert (planned["lengthened"], planned["repeated"], planned["new"]) == (1, 0, 0)
    (longer,) = summary(run_job(tmp_path, job.format(3 * amount), "--extend"))
    (long,) = summary(run_job(tmp_path, job.format(3 * amount), name="long"))
    assert longer[length] == pytest.approx(3 * amount, rel=1e-12)
    for name in ("mean_isi", "period", "sigma_e", "rate"):
        assert abs(longer[name] - long[name]) < 4 * np.hypot(longer[f"{name}_error"], long[f"{name}_error"])
        assert 0.4 < longer[f"{name}_error"] / long[f"{name}_error"] < 2.5
    for method, (exponent,) in longer["lyapunov"].items():
        assert abs(exponent - long["lyapunov"][method][0]) < 6 * long["lyapunov_error"][method][0]
    again = hpc_lif.replay(output, record_spikes=True)
    assert (again["mean_isi"].item(), again["lyapunov"][0, 0].item()) == (
        longer["mean_isi"],
        longer["lyapunov"]["ledm"][0],
    )
    times = again["spike_time"].values
    np.testing.assert_array_equal(times[: short.sizes["spike"]], short["spike_time"])
    assert np.diff(times).max() < 3  # no second transient
    assert np.diff(again["lyapunov_time"][0]) == pytest.approx(again["duration"].item() / 32, rel=0.4)
    assert again["grid_count"].sum() == pytest.approx(again["duration"].item() / 0.1, abs=4)


def test_what_must_be_repeated_is_announced_and_stays_until_then(tmp_path):
    job = NETWORK + SURROGATE.format(100) + SMALL
    output = run_job(tmp_path, job.format(40, 1, 100).replace("'ledm'", "'mdph'"))
    before = summary(output)
    grown = job.format(40, 2, 1e12).replace("'ledm'", "['ledm', 'mdph']\nexponents = 2")
    stopped = SERIAL.call("run", write_job(tmp_path, grown)[0], "-o", output, "--extend", "--max-time=0")
    assert stopped.returncode == 75
    assert 'repeated: lyapunov is ["mdph"] there and ["ledm", "mdph"] here' in stopped.stderr
    assert "repeated: the networks that they mimic have grown" in stopped.stderr
    now = [row for row in summary(output) if row["status"] == "done"]
    assert [(row["mean_isi"], row["outdated"]) for row in now] == [
        (row["mean_isi"], row["model"] != "frozen") for row in before
    ]
    assert now[0]["lyapunov"] == {"ledm": [], "mdph": before[0]["lyapunov"]["mdph"]}
    grown = grown.replace("1000000000000.0", "100")
    run_job(tmp_path, grown, "--extend")
    assert_same_numbers(run_job(tmp_path, grown, name="scratch"), output, but=["end_state"])  # that notes the raster
    assert hpc_lif.open_results(output)["network"]["spike_time"][0].count() > 1000  # recorded unasked, and kept


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("network.neurons=40", "would lose 7 of its 14 realizations, such as network N=60"),
        ("network.realizations=2", "realization 2: this job does not have it"),
        ("seed=6", "seed is 5 there and 6 here"),
        ("network.duration=50", "duration is 100.0 there and 50.0 here"),
        ("network.spikes=1e6", "duration is 100.0 there and unset here"),
        ("network.lyapunov=mdph", 'lyapunov is ["ledm"] there and ["mdph"] here'),
        ("network.initial_field=1", "initial_field is unset there and 1.0 here"),
        ("measure.grid_bins=30", "measure.grid_bins is 20 there and 30 here"),
    ],
)
def test_a_job_that_would_lose_something_is_refused(tmp_path, whole, change, cause):
    job, output = write_job(tmp_path, steps()[-1])
    shutil.copy(whole, output)
    refused = here("plan", job, "-o", output, "--set", change)
    assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr


def test_extend_is_offered_only_where_it_would_work(tmp_path, whole):
    job, output = write_job(tmp_path, steps()[-1])
    shutil.copy(whole, output)
    for flags, offered in ((["--set=network.realizations=4"], True), (["--set=seed=1"], False)):
        refused = SERIAL.call("run", job, "-o", output, *flags)
        assert (refused.returncode, "--extend" in refused.stderr) == (2, offered)
    assert SERIAL.call("run", job, "-o", output, "--extend", "--set=seed=1").returncode == 2
    assert output.read_bytes() == whole.read_bytes()
    assert sorted(os.listdir(tmp_path)) == ["job.h5", "job.toml"]


def test_a_format_1_file_is_extended(tmp_path):
    stored = ROOT / "tests/formats/format-1"
    shutil.unpack_archive(stored / "files.tar.gz", tmp_path, filter="data")
    output, job = tmp_path / "finished.h5", stored / "job.toml"
    before, ran = summary(output), timings(output)
    assert SERIAL.call("run", job, "-o", output, "--extend", "--set=network.neurons=[40, 50]").returncode == 0
    assert ran.items() < timings(output).items()
    now = [row for row in summary(output) if row["neurons"] == 40]
    for row, then in zip(now, before, strict=True):
        keys = then.keys() - {"run", "label", "transient_time"}
        assert {key: row[key] for key in keys} == {key: then[key] for key in keys}
    longer = SERIAL.call(
        "run", job, "-o", output, "--extend", "--set=network.neurons=[40, 50]", "--set=network.duration=30"
    )
    assert "2 stored realizations will be repeated: the file has no end states" in longer.stderr
    assert [row["duration"] for row in summary(output) if row["model"] == "network"] == pytest.approx([30] * 4)


def test_growing_holds_one_row_in_memory_and_rows_pay_for_their_own_size(tmp_path):
    job = "[network]\nneurons = {}\nin_degree = 3\nrealizations = 40\ntransient_time = 0\nduration = 0.1\n"
    output = run_job(tmp_path, job.format(20))
    small = output.stat().st_size
    grown = Output(load_job(write_job(tmp_path, job.format([20, 21]))[0]), Part(), output, extend=True)
    (tmp_path / "work").mkdir()
    tracemalloc.start()
    grown.claim(tmp_path / "work", "serial", False, print, lambda: None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < small / 4
    sizes = [
        json.loads(here("plan", write_job(tmp_path, job.format(n))[0], "--json").stdout)["file_bytes"]
        for n in (500, 10**5, [500, 10**5])
    ]
    assert sizes[2] == sizes[0] + sizes[1] > 10 * sizes[0]


def test_a_torn_row_is_not_done(tmp_path, whole):
    job, output = write_job(tmp_path, steps()[-1])
    shutil.copy(whole, output)
    with h5py.File(output, "r+", locking=False) as file:
        file["network/mean_isi"][0] = 7
        file["network/neuron_rate"][45] = 7
        file.flush()
        # It is open here, and not as the commands would open it.
        assert [row["status"] for row in summary(output)[:3]] == ["pending", "pending", "done"]
        assert json.loads(here("status", output, "--json").stdout)["pending"] == 2
    assert SERIAL.call("run", job, "-o", output).returncode == 0
    assert_same_numbers(whole, output)


@pytest.mark.parametrize("is_there", [False, True])
def test_a_disk_that_fills_up_is_named_and_the_file_stays(tmp_path, whole, is_there):
    job, output = write_job(tmp_path, steps()[-1].replace("[40, 60]", "[30, 40, 60]"))
    if is_there:
        shutil.copy(whole, output)
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (300_000, 300_000))
    ended = SERIAL.call("run", job, "-o", output, "--extend", preexec_fn=limit)
    assert ended.returncode in (2, 70)
    assert "File too large" in ended.stderr
    assert not any(word in ended.stderr for word in ("internal", "Traceback", "damaged", "errno"))
    assert output.read_bytes() == whole.read_bytes() if is_there else not output.exists()
