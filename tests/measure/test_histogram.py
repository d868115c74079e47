import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hpc_lif.measure.histogram import Histogram

batches = st.lists(
    st.lists(st.floats(-1e6, 1e6, allow_subnormal=False).map(lambda x: round(x, 9)), max_size=20),
    min_size=1,
    max_size=5,
)


def filled(*parts):
    histogram = Histogram(16)
    for part in parts:
        histogram.count(np.array(part, float))
    return histogram


@given(batches)
def test_streaming_and_merging_both_equal_one_histogram_of_all_the_data(parts):
    merged, streamed, everything = filled(), filled(*parts), np.concatenate(parts)
    for part in reversed(parts):
        merged.merge(filled(part))
    assert merged.axes == streamed.axes
    cell, first, bins = merged.axes[0]
    expected = np.histogram(everything, (first + np.arange(bins + 1)) * cell)[0]
    assert expected.sum() == len(everything)  # nothing is clipped
    assert merged.table.tolist() == streamed.table.tolist() == expected.tolist()


def test_the_papers_grid_is_kept_while_it_fits_and_widened_when_not():
    grid = Histogram(100, (0.06, 0.8))
    grid.places(np.array([0.5, 3.2]), np.array([1.0, 70.0]))
    assert grid.axes == [(0.06, 0, 100), (0.8, 0, 100)]
    grid.places(np.array([0.5]), np.array([90.0]))
    assert grid.axes == [(0.06, 0, 100), (1.6, 0, 100)]
