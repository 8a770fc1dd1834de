"""solve_linear on data in mixed units."""

import numpy as np
import pytest
from scipy import sparse

from fxt_nodes.flows import linalg
from fxt_nodes.optimize import Status, solve_linear

A = np.array([[2.0, 1, -1], [1, -3, 2], [0.5, 1, 4], [3, 0, 1]])
X = np.array([1.0, 2, 3])


@pytest.mark.parametrize("method", ["gradient", "residual"])
def test_a_small_column_is_followed_until_x_is_right(method):
    a = A * [1, 1, 1e-5]
    result = solve_linear(a, a @ X, method=method)
    assert result.success
    assert np.abs(result.x - X).max() <= 3e-9


@pytest.mark.parametrize("a", [A * [1, 1, 1e-9], A * [1, 1, 1e-20], A[:3] * [[1], [1], [1e-13]]])
def test_a_direction_that_the_flow_cannot_follow_is_no_success(a):
    result = solve_linear(a, a @ X)
    assert np.abs(result.x - X).max() > 0.01
    assert (result.status, result.settling_time) == (Status.ILL_CONDITIONED, None)


def test_there_is_no_bound_where_units_hide_the_flattest_direction():
    assert solve_linear(np.diag([1, 1e-20]), [1, 1e-20]).bound.time is None


def test_a_small_column_that_is_not_needed_does_no_harm():
    result = solve_linear([[1, 1e-12]], [5])
    assert result.success
    assert result.x @ [1, 1e-12] == pytest.approx(5, abs=1e-8)


def test_a_fit_keeps_the_weights_of_its_rows():
    a, b = A * [[1], [10], [100], [0.1]], np.array([1.0, 2, 3, 4])
    result = solve_linear(a, b)
    assert result.success
    assert result.x == pytest.approx(np.linalg.lstsq(a, b, rcond=None)[0], abs=1e-8)


def test_a_system_is_solvable_in_any_units():
    assert linalg.in_range(np.diag([1e10, 1e-10]), np.ones(2))
    assert not linalg.in_range(np.array([[1e10, 1e-10], [2e10, 2e-10]]), np.ones(2))


@pytest.mark.parametrize("size", [100, 2500])
def test_the_distance_is_found_for_a_sparse_matrix(size):
    scales = np.logspace(0, -9, size)
    x = np.ones(size)
    x[-1] = 1.5
    assert linalg.distance(sparse.diags(scales, format="csr"), scales, x) == pytest.approx(x - 1, abs=1e-9)
