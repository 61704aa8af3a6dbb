"""Find the rotation that makes several symmetric matrices as diagonal as it can."""

import numpy as np

from .._utils import Array


def joint_diagonalizer(
    matrices: Array, *, tolerance: float = 1e-8, max_sweeps: int = 100
) -> Array:
    """Return the orthogonal V that minimises the off-diagonal squares of all V' M V.

    Each Jacobi rotation takes the angle of Cardoso and Souloumiac (1996). Rotations
    of disjoint pairs do not affect each other's angles, so half the rows turn against
    the other half at once, in the order of a round-robin tournament.

    Parameters
    ----------
    matrices : ndarray, shape (n_matrices, n, n)
        The symmetric matrices M.
    tolerance : float
        Stop when a sweep lowers the off-diagonal squares by less than this share.
    max_sweeps : int
        The most passes over all pairs.

    Returns
    -------
    rotation : ndarray, shape (n, n)
        V, with one vector in each column.
    """
    size = matrices.shape[-1]
    matrices = np.array(matrices, float)
    rotation = np.eye(size)
    rounds = _tournament(size)
    off_diagonal = 1 - np.eye(size)
    left = np.inf
    for _ in range(max_sweeps):
        before, left = left, np.sum(matrices**2 * off_diagonal)
        if before - left <= tolerance * left:
            break
        for p, q in rounds:
            on = matrices[:, p, p] - matrices[:, q, q]
            off = 2 * matrices[:, p, q]
            angle = np.arctan2(2 * (on * off).sum(0), (on**2 - off**2).sum(0)) / 4
            turn = np.eye(size)
            turn[p, p] = turn[q, q] = np.cos(angle)
            turn[q, p], turn[p, q] = np.sin(angle), -np.sin(angle)
            matrices = turn.T @ matrices @ turn
            rotation = rotation @ turn
    return rotation


def _tournament(size: int) -> list[Array]:
    """Split all pairs into rounds of disjoint ones, each of shape (2, n_pairs)."""
    seats = np.arange(size + size % 2)
    rounds = []
    for _ in seats[1:]:
        pairs = np.array([seats, seats[::-1]])[:, : len(seats) // 2]
        rounds.append(pairs[:, pairs.max(axis=0) < size])
        seats[1:] = np.roll(seats[1:], 1)
    return rounds
