"""Run the trained network: residual dilated convolutions, in NumPy.

A causal trunk reads the inputs. Its mean over the recording is the context, which tells
two heads what this person's events are like. The offline head looks both ways in time,
and the live head only back. Arrays have time on their last axis but one.
"""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
import scipy

from ..._utils import Array

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
STRIDE = 3  # samples in a frame, at whose rate the layers run
#: The frames between the three taps of each layer.
DILATIONS = {
    "trunk": (1, 2, 4, 8, 1),
    "offline": (1, 3, 9, 27, 2, 6, 1),
    "live": (1, 13),
}
N_OUTPUTS = 5
SPARSEST = 0.01  # the share of the time that events need in order to shape the context


@cache
def weights() -> dict[str, Array]:
    """Read the shipped weights."""
    with np.load(WEIGHTS_FILE, allow_pickle=False) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}


@cache
def digest() -> str:
    """Identify the weights, since a context means nothing to any others."""
    return hashlib.sha256(weights()["values.weight"].tobytes()).hexdigest()[:16]


def dense(name: str, values: Array) -> Array:
    """Apply one linear layer to the last axis."""
    return values @ weights()[f"{name}.weight"].T + weights()[f"{name}.bias"]


def biases(part: str, facts: Array) -> Array:
    """Give what is known of the whole recording to each layer of one part."""
    hidden = np.maximum(dense(f"{part}.facts", facts.astype(np.float32)), 0)
    return dense(f"{part}.biases", hidden).reshape(len(DILATIONS[part]) + 2, -1)


def layers(part: str, values: Array, bias: Array) -> Array:
    """Pass segments, shape (n_segments, n_frames, width), through one part."""
    values = values * (1 + bias[-1]) + bias[-2]
    width = values.shape[-1]
    for rank, step in enumerate(DILATIONS[part]):
        taps = weights()[f"{part}.layers.{rank}"].T.reshape(3, width, width)
        active = np.maximum(values + bias[rank], 0).reshape(-1, width)
        first, second, third = ((active @ tap).reshape(values.shape) for tap in taps)
        if part == "offline":
            values += second
            values[:, step:] += first[:, :-step]
            values[:, :-step] += third[:, step:]
        else:
            values += third
            values[:, step:] += second[:, :-step]
            values[:, 2 * step :] += first[:, : -2 * step]
    return values


def trunk(frames: Array, traits: Array) -> Array:
    """Read frames of shape (n_segments, n_frames, STRIDE * N_INPUTS)."""
    return layers("trunk", dense("entry", frames), biases("trunk", traits))


def pooled(hidden: Array) -> Array:
    """Sum the trunk's output over the moments of several kinds that it picks.

    The sums of several stretches add up, and ``context`` turns them into means.
    """
    hidden = np.maximum(hidden, 0).reshape(-1, hidden.shape[-1])
    picked, values = (
        scipy.special.expit(dense("picks", hidden)),
        dense("values", hidden),
    )
    sums = np.c_[picked.T @ values, picked.sum(axis=0)]
    return np.c_[sums, np.full(len(sums), len(hidden))]


def context(sums: Array, traits: Array) -> Array:
    """Give all that the heads know of the whole recording."""
    means, shares = sums[:, :-2] / sums[:, -1:], sums[:, -2:-1] / sums[:, -1:]
    shares = shares + SPARSEST
    return np.r_[traits, (means / shares).ravel(), np.log(shares[:, 0]) / 3]


def offline(hidden: Array, lost: Array, facts: Array) -> Array:
    """Give the log odds, shape (n_segments, STRIDE * n_frames, N_OUTPUTS)."""
    hidden = hidden + lost[..., None] * weights()["tracker"]
    hidden = np.maximum(layers("offline", hidden, biases("offline", facts)), 0)
    return dense("offline_exit", hidden).reshape(len(hidden), -1, N_OUTPUTS)
