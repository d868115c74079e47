import re

import pandas as pd
import pytest
from commands import SMALL, here, run_job

from hpc_lif import analysis

SHORT = "transient_time = 100\nduration = 200\n"
TITLE = "<script>alert(1)</script> =1+1 $(id) {{ 7 * 7 }} $\\\\broken{$"
JOBS = {
    "single run": (
        f"neurons = 60\nlyapunov = 'opt'\nexponents = 3\n{SHORT}",
        "fluctuations-1 dynamics-1 realization-1",
    ),
    "one spike": ("neurons = 1\nspikes = 1\ntransient_spikes = 0\nlyapunov = 'mdph'\n", "dynamics-1 realization-1"),
    "over alpha": (
        f"neurons = 60\ntopology = 'full'\nalpha = [3, 6, 12]\n{SHORT}",
        "means-alpha dynamics-1 dynamics-2",
    ),
    "over two": (
        f"neurons = 100\nalpha = [2, 5, 12]\ng = [0, 0.5]\nlyapunov = 'opt'\n{SHORT}",
        "means-alpha map-1 fluctuations-1 dynamics-1 realization-1 fluctuations-2 dynamics-2 realization-2",
    ),
    "frozen alone": (
        "neurons = 1e6\nrealizations = 0\n"
        f"[surrogate]\nnoise = 'frozen'\nneurons = [20, 40]\nlyapunov = 'opt'\n{SHORT}",
        "means-surrogate_neurons fluctuations-1 dynamics-1 realization-1",
    ),
}


@pytest.mark.parametrize(
    "case", [case if case == "single run" else pytest.param(case, marks=pytest.mark.slow) for case in JOBS]
)
def test_the_report_draws_what_the_file_holds(tmp_path, case):
    keys, figures = JOBS[case]
    output = run_job(tmp_path, f'title = "{TITLE}"\n[network]\n{keys}{SMALL}')
    done = here("analyze", output, "-o", tmp_path / "report")
    assert (done.returncode, done.stderr) == (0, "")
    assert {path.stem for path in tmp_path.glob("report/figures/*.pdf")} == set(figures.split())
    page = (tmp_path / "report/report.html").read_text()
    assert len(re.findall('src="data:image/png', page)) == page.count("src=") == len(figures.split())
    assert all((tmp_path / "report" / link).stat().st_size for link in re.findall('href="([^#].*?)"', page))
    assert "<script" not in page
    assert "<h1>&lt;script&gt;alert(1)&lt;/script&gt; =1+1 $(id) {{ 7 * 7 }}" in page
    tables = [path.read_text() for path in tmp_path.rglob("*.csv")] + [here("summary", output, "--csv").stdout]
    assert not any("=1+1" in table for table in tables)
    means = pd.read_csv(tmp_path / "report/tables/means.csv")
    assert len(means) == len(analysis.open_campaign(output).runs)


def test_regimes(tmp_path):
    job = (
        "[network]\nneurons = 200\ntopology = ['fixed-indegree', 'full']\nalpha = [3, 9]\n"
        "transient_time = 3000\nduration = 5000\nlyapunov = 'ledm'"
    )
    assert analysis.regimes(analysis.open_campaign(run_job(tmp_path, job)))["regime"].tolist() == [
        "asynchronous, chaotic",
        "oscillating, chaotic",
        "asynchronous, neutral",
        "oscillating, neutral",
    ]
