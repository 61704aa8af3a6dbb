import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.geometry.ajd import rjd

from mne_ocular.numerics.joint_diagonalization import joint_diagonalizer


def problem(size, noise=0.0):
    rng = np.random.default_rng(size)
    truth = np.linalg.qr(rng.standard_normal((size, size)))[0]
    matrices = truth * rng.standard_normal((5, 1, size)) @ truth.T
    extra = noise * rng.standard_normal(matrices.shape)
    return matrices + extra + extra.transpose(0, 2, 1), truth


def assert_same_axes(one, other, atol):
    overlap = abs(one.T @ other)
    assert_allclose(overlap[overlap.argmax(axis=0)], np.eye(len(one)), atol=atol)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 13])
def test_finds_a_common_basis(size):
    matrices, truth = problem(size)
    before = matrices.copy()
    rotation = joint_diagonalizer(matrices)
    assert_allclose(rotation.T @ rotation, np.eye(size), atol=1e-12)
    assert_same_axes(rotation, truth, 1e-10)
    assert (matrices == before).all()


@pytest.mark.parametrize("size", [4, 9])
def test_equals_pyriemann_where_no_basis_is_exact(size):
    matrices, _ = problem(size, noise=0.05)
    expected = rjd(matrices, eps=1e-10, n_iter_max=1000)[0]
    assert_same_axes(joint_diagonalizer(matrices, tolerance=1e-14), expected, 1e-6)


def test_equal_diagonals_take_an_eighth_of_a_turn():
    rotation = joint_diagonalizer(np.array([[[1.0, 0.5], [0.5, 1.0]]]))
    assert_allclose(abs(rotation), 0.5**0.5)
