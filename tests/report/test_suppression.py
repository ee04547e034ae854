import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from broadstreet.report.suppression import hidden_cells


def test_one_small_cell_takes_the_next_smallest_with_it():
    assert hidden_cells(np.array([30, 2, 9, 12]), 5).tolist() == [False, True, True, False]


def test_nothing_is_hidden_without_need():
    assert not hidden_cells(np.array([5, 6, 7]), 5).any()
    assert hidden_cells(np.array([3, 3, 7]), 5).tolist() == [True, True, False]


def test_each_group_protects_its_own_cells():
    hidden = hidden_cells(np.array([3, 8, 9, 3, 7, 6]), 5, np.array([0, 0, 0, 1, 1, 1]))
    assert hidden.tolist() == [True, True, False, True, False, True]


@given(st.lists(st.integers(0, 7), min_size=2, max_size=4))
def test_no_small_count_follows_from_the_total(counts):
    """By enumeration: another table with the same total looks the same, and differs in the cell."""
    counts = np.array(counts)
    hidden = hidden_cells(counts, 3)
    assert hidden[counts < 3].all()
    if hidden.all():
        return
    rivals = []
    for values in itertools.product(range(counts[hidden].sum() + 1), repeat=hidden.sum()):
        rival = counts.copy()
        rival[hidden] = values
        if rival.sum() == counts.sum() and np.array_equal(hidden_cells(rival, 3), hidden):
            rivals.append(rival)
    assert (np.ptp(rivals, axis=0)[counts < 3] > 0).all()
