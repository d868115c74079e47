"""What a referee would object to: odd ticks, covered data, senseless fits and points that vanish."""

import itertools
import warnings

import numpy as np
import pytest
from commands import SMALL, run_job, summary

from hpc_lif import analysis
from hpc_lif.analysis import Sheet, panels
from hpc_lif.analysis.captions import course, trend
from hpc_lif.analysis.findings import doubts
from hpc_lif.analysis.gallery import plates
from hpc_lif.errors import InputError

JOB = """
[network]
neurons = [100, 200, 400]
a = 1.3
g = [0.2, 1.2]
alpha = [0.01, 9]
transient_time = 20
duration = 60
lyapunov = "ledm"
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_job(tmp_path_factory.mktemp("figures"), JOB + SMALL, expect=1)


@pytest.fixture
def sizes(results):
    return analysis.open_campaign(results).select(alpha=9)


def saved(tmp_path, *drawings):
    sheet = Sheet(1, len(drawings))
    with warnings.catch_warnings(action="error", category=UserWarning):
        axes = [sheet.draw(*drawing[:-1], **drawing[-1]) for drawing in drawings]
        sheet.save(tmp_path / "figure")
    return axes


def tick_labels(axes):
    low, high = axes.get_xlim()
    return [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]


@pytest.mark.parametrize(("values", "slope"), [([0.4, 0.2, 0.1], "-1.000"), ([0.05, 0.4, 0.3], None)])
def test_ticks_stand_at_the_sizes_and_only_resolved_laws_are_drawn(sizes, tmp_path, values, slope):
    sizes.runs["sigma_e"], sizes.runs["sigma_e_error"] = values, 0.001
    [axes] = saved(tmp_path, (panels.curve, sizes, "sigma_e", {"fit": True}))
    assert [label.get_text() for label in tick_labels(axes)] == ["100", "200", "400"]
    assert [label.split("$")[1].split()[0] for label in axes.get_legend_handles_labels()[1] if "slope" in label] == (
        [slope] if slope else []
    )
    assert analysis.scalings(sizes, "sigma_e")["resolved"].tolist() == [bool(slope)]
    assert trend(sizes, "sigma_e", "neurons").endswith(" falls with N.") == bool(slope)


def test_a_legend_covers_no_data(results, tmp_path):
    campaign = analysis.open_campaign(results)
    campaign.runs["mean_isi"] = np.where(campaign.runs["alpha"] == 9, 1, [0, 0, 2, 2, 0, 0])
    campaign.runs.loc[campaign.runs["alpha"] == 9, "mean_isi"] = [2, 0, 2]
    campaign.runs["mean_isi_error"] = 0.0
    [axes] = saved(tmp_path, (panels.curve, campaign, "mean_isi", {}))
    box = axes.get_legend().get_window_extent()
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines if line.get_ls() != "None"]
    assert len(paths) == 2
    assert not any(path.intersects_bbox(box, filled=False) for path in paths)


def test_slow_pulses_get_legible_panels(results, tmp_path):
    point = analysis.open_campaign(results).select(alpha=0.01, neurons=100)
    drawings = [
        (panels.attractor, point, {}),
        (panels.distribution, point, "p", {}),
        (panels.autocorrelation, point, {}),
    ]
    *others, correlation = saved(tmp_path, *drawings)
    for axes in others:
        boxes = [label.get_window_extent() for label in tick_labels(axes)]
        assert len(boxes) > 1
        assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
    assert correlation.get_ylim()[0] < 0
    assert any("still correlated" in text.get_text() for text in correlation.texts)
    assert analysis.regimes(point)["oscillating"].tolist() == [False]  # it is a ramp


def test_failed_points_stay_on_the_map(results, tmp_path):
    campaign = analysis.open_campaign(results).select(alpha=9)
    assert "6 of 12 realizations failed" in analysis.open_campaign(results).remarks[0]
    axes = Sheet().figure.add_subplot()
    drawn = panels.regime_map(axes, campaign, "neurons", "g")
    assert drawn.query("regime == 'failed'")[["neurons", "g"]].to_numpy().tolist() == [
        [n, 1.2] for n in (100, 200, 400)
    ]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0.2", "1.2"]
    assert [line.get_xydata().tolist() for line in axes.lines if line.get_label() == "failed"] == [
        [[0.5, 1.5], [1.5, 1.5], [2.5, 1.5]]
    ]


def test_a_short_run_is_undecided_and_says_how_long_it_needs(results):
    campaign = analysis.open_campaign(results).select(alpha=0.01)
    table = analysis.regimes(campaign)
    assert set(table["stability"]) == {"undecided"}
    assert table["chaotic"].isna().all()
    assert (table["needed_duration"] > 60).all()
    assert "undecided at 3 of 3 points (N = 100; N = 200; N = 400). A duration of about" in doubts(campaign)[0]


@pytest.mark.slow
def test_whole_spectra_are_set_against_the_size(tmp_path):
    job = "[network]\nneurons = [20, 40]\nin_degree = 12\nduration = 400\nlyapunov = 'ledm'\nexponents = 'all'\n"
    output = run_job(tmp_path, job + SMALL)
    campaign, rows, axes = analysis.open_campaign(output), summary(output), Sheet().figure.add_subplot()
    assert "spectra-neurons" in [plate.name for plate in plates(campaign)]
    spectra = panels.scaled_spectra(axes, campaign)
    for row, (neurons, spectrum) in zip(rows, spectra.groupby("neurons"), strict=True):
        assert spectrum["mean"].tolist() == row["lyapunov"]["ledm"]
        np.testing.assert_allclose(spectrum["share"], (np.arange(3 * neurons - 1) + 0.5) / neurons)
    dimensions = [row["kaplan_yorke"]["ledm"] / row["neurons"] for row in rows]
    assert panels.per_neuron(axes, campaign)["mean"].tolist() == dimensions


@pytest.mark.parametrize(
    ("means", "verb"),
    [
        ([0, 5, 10], "rises with"),
        ([10, 1, 2], "mostly falls with"),
        ([0, 5, 3], ""),
        ([0, 20, 10], ""),
        ([0, 1, -1], "does not change, within its errors, with"),
        ([0, np.nan, 10], ""),
    ],
)
def test_a_caption_claims_no_more_than_the_line_shows(means, verb):
    assert course(np.array(means, float), np.ones(3)) == verb


def test_a_wrong_name_or_axis_is_answered_with_the_right_one(tmp_path):
    swept = analysis.open_campaign(run_job(tmp_path, "[network]\nneurons = 30\ng = [0.2, 0.4]\nduration = 50"))
    with pytest.raises(InputError, match="did you mean mean_isi"):
        swept.table("ISI")
    with pytest.raises(InputError, match='give against="g"'):
        Sheet().draw(panels.curve, swept, "mean_isi")
