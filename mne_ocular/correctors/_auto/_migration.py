"""Give an "auto" of an earlier format version what today's model has and it lacks.

Neither earlier version has a calibration of the detector, which is made when the file
is read. Version 1 also kept its ocular subspace with unnamed axes, the strongest
first. The subspace carries over whole, turned so that blinks lie on the first axis and
sideways movement on the second.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import scipy

from ..._utils import Array
from ...anatomy import Topographies, place_sensors, topographies
from ...features import RATE, Calibration, find_events
from ...numerics.robust import roots
from ...recording import Filter, Layout, Recording, Roles, Setup
from .._fields import build
from ._background import Background
from ._gaze import GazeFit
from ._owners import BLINK, HORIZONTAL, VERTICAL, name_owners, named_patterns
from ._subspace import Subspace

if TYPE_CHECKING:
    from ._model import AutoModel

_SECONDS = 60.0  # of the recording that is made up
_KNEE = 1.5  # Hz, above which its background falls off
# Seconds: between blinks, of a blink's closing, and of a fixation
_APART, _CLOSING, _FIXATION = 4.0, 0.045, 0.6
# Version 1 parted its bands at 8 and 35 Hz. These of its filters serve today's bands.
_BANDS = [0, 1, 1]
_SIDEWAYS = 0.4  # the share of the model's horizontal pattern that a real one explains
_FEWEST = 3  # placed channels, below which the head model tells nothing
_ACTIVE = 0.05  # the share of the time that the events take, whose strengths were saved
_FAINT = 0.1  # the variance of gaze, over the background's, where it gave no axis
_OCTAVE = 0.3  # the background's variance in an octave, over that of its steps
_SENSOR_NOISE = 0.5  # of a channel's background variance, which no other one shares
# The variance of changes between bins of 1/16 s, over that of steps. It is about 0.5,
# but a modelled precision is less sure than a measured one, and must not see faults.
_TO_CHANGES = 8.0


def calibration_like(model: "AutoModel", setup: Setup) -> Calibration:
    """Calibrate the detector on a recording that is made up to be like the fit's.

    That has the fit's patterns and sizes of blinks and saccades, on noise with the
    covariance of its background.
    """
    rng, times = np.random.default_rng(0), np.arange(RATE * _SECONDS) / RATE
    subspace, n = model.subspace, len(model.scales)
    mixing = model.scales[:, None] * roots(scipy.linalg.pinvh(model.precision))[0]
    kept = np.exp(-2 * np.pi * _KNEE / RATE)
    noise = scipy.signal.lfilter([1], [1, -kept], rng.normal(size=(n, len(times))))
    noise /= np.std(noise[:, 5:] - noise[:, :-5])  # as the changes in 1/16 s are
    since = times % _APART / _CLOSING
    fixations = (times / _FIXATION).astype(int)
    sources = rng.normal(size=(len(subspace.horizontal), len(times)))[:, fixations]
    sources *= np.where(subspace.horizontal, HORIZONTAL in model.names, 0)[:, None]
    sources[0] += (VERTICAL in model.names) * rng.normal(size=len(times))[fixations]
    sources[0] += (BLINK in model.names) * 6 * since**2 * np.exp(-since) / 0.54
    sizes = np.sqrt(model.strengths * model.background.variances.sum(axis=0))
    sources *= (sizes / (sources.std(axis=1) + 1e-30))[:, None]
    info = setup.layout.info(setup.roles.electrodes)
    made = mne.create_info(info["ch_names"], RATE, info.get_channel_types())
    made["dev_head_t"] = info["dev_head_t"]
    for channel, own in zip(made["chs"], info["chs"], strict=True):
        channel.update(own)
    data = mixing @ noise + subspace.patterns @ sources
    raw = mne.io.RawArray(data, made, verbose="error")
    return find_events(Recording(raw, setup.roles.without_tracker())).calibration


@dataclass(frozen=True, eq=False)
class _Axes:
    """A subspace with the covariances in it: of steps, of the eyes, and by octave.

    ``mixing`` has the targets' pattern for each axis, and ``outside`` for each term of
    gaze what it adds to those.
    """

    patterns: Array
    filters: Array
    blind: Array
    steps: Array
    eyes: Array
    freqs: Array
    octaves: Array
    mixing: Array
    outside: Array

    def turned(self, basis: Array) -> "_Axes":
        """Take the columns of ``basis`` for the axes."""
        inverse = np.linalg.inv(basis)
        return replace(
            self,
            patterns=self.patterns @ basis,
            filters=inverse @ self.filters,
            steps=inverse @ self.steps @ inverse.T,
            eyes=inverse @ self.eyes @ inverse.T,
            octaves=inverse @ self.octaves @ inverse.T,
            mixing=self.mixing @ basis,
        )


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Give the fields of ``AutoModel`` for the attributes that version 1 saved."""
    roles, layout = build(Roles, state["_roles"]), build(Layout, state["_layout"])
    gaze = build(GazeFit, state["_gaze"]) if state["_gaze"] else None
    info = layout.info(roles.electrodes)
    names = [name for name in roles.electrodes if name not in roles.eog_channels]
    head = topographies(info, place_sensors(info, names))
    placed = np.array([roles.electrodes.index(name) for name in head.names], int)

    axes = _saved_axes(state) if state["_levels"] else _axes_of_gaze(state)
    axes = axes.turned(np.linalg.cholesky(axes.steps))
    across = axes.filters[0] @ gaze.weights[0] if gaze else None
    basis, horizontal = _named_basis(axes, head, placed, across)
    axes = axes.turned(basis)

    scales = _scales(axes, np.array(info.get_channel_types()))
    refined = np.vstack([axes.mixing, axes.patterns[len(axes.mixing) :]])
    spike = np.zeros((len(axes.mixing), 1))
    mixing = np.hstack([axes.mixing, axes.mixing, axes.outside, spike])
    owners = name_owners(horizontal, gaze, moves=bool(gaze or horizontal.any()))
    variances = np.diagonal(axes.octaves, axis1=1, axis2=2).clip(1e-12)
    powers = _ACTIVE * np.diag(axes.eyes)
    # Version 1 did not keep how much of the first axis was blinks; take most of it.
    blinks = powers * 0.8 * (np.arange(len(powers)) == 0) * ~horizontal
    sizes = np.sqrt(np.r_[blinks, powers - blinks, np.ones(axes.outside.shape[1] + 1)])
    patterns, sources = named_patterns(mixing * sizes, owners, scales[:, None])
    # The axes that those leave out are listed too, so that no stored pattern is lost.
    others = [rank for rank in range(len(powers)) if rank and not horizontal[rank]]
    return {
        "patterns": np.hstack([patterns, (axes.mixing * np.sqrt(powers))[:, others]]),
        "names": (*sources, *(f"source {rank + 1}" for rank in others)),
        "subspace": Subspace(refined, axes.filters, axes.blind, horizontal),
        "background": Background(axes.freqs, variances),
        "strengths": np.diag(axes.eyes).copy(),
        "gaze": gaze,
        "spikes": None,
        "mixing": mixing,
        "owners": owners,
        "level": state["_baseline"]["level"],
        "scales": scales,
        "precision": _precision(axes, head, placed, scales),
        "drifts": state["_baseline"]["drifts"],
        "eog_filter": build(Filter, state["_eog_filter"]),
    }


def _saved_axes(state: dict[str, Any]) -> _Axes:
    saved, (freqs, octaves) = state["_subspace"], state["_levels"]
    outside, mixing = np.hsplit(state["_mixing"], [-len(saved["strengths"])])
    return _Axes(
        saved["patterns"],
        saved["beams"][_BANDS],
        saved["witnesses"],
        saved["background"],
        np.diag(saved["strengths"]),
        freqs,
        octaves,
        mixing,
        outside,
    )


def _axes_of_gaze(state: dict[str, Any]) -> _Axes:
    """Make one axis for a fit that found gaze too faint at the electrodes for any."""
    weights, n_targets = state["_gaze"]["weights"].T, len(state["_mixing"])
    axes, sizes, _ = np.linalg.svd(weights[:, : len(state["_gaze"]["names"])])
    pattern = axes[:, :1] * sizes[0] / np.sqrt(_FAINT)
    spatial = np.linalg.pinv(pattern)
    freqs = 0.35 * min(state["_layout"]["sfreq"], 200) / 2.0 ** np.arange(11)
    return _Axes(
        pattern,
        np.array([spatial] * 3),
        state["_subspace"]["witnesses"],
        np.eye(1),
        _FAINT * np.eye(1),
        freqs,
        np.full((len(freqs), 1, 1), _OCTAVE),
        pattern[:n_targets],
        state["_mixing"] - pattern[:n_targets] @ spatial @ weights,
    )


def _named_basis(
    axes: _Axes, head: Topographies, placed: Array, across: Array | None
) -> tuple[Array, Array]:
    """Give orthonormal axes: the blink's, the horizontal one, then the others.

    Each is the direction that goes with the model's pattern in the eyes' covariance.
    ``across`` is the horizontal direction, if gaze has shown it.
    """
    k, eyes = len(axes.eyes), axes.eyes
    blink, flags = np.linalg.eigh(eyes)[1][:, -1], [False, across is not None]
    if len(placed) >= _FEWEST:
        free = np.eye(len(placed)) - head.reference @ np.linalg.pinv(head.reference)
        seen = free @ axes.patterns[placed]
        sideways = free @ head.movements[:, 0]

        def is_sideways(direction: Array) -> bool:
            pattern = seen @ direction
            most = (pattern @ pattern) * (sideways @ sideways)
            return bool((pattern @ sideways) ** 2 > _SIDEWAYS * most)

        if (shown := eyes @ seen.T @ head.blinks[:, 0]).any():
            blink = shown
        if is_sideways(blink):  # the eyes did nothing else
            flags, across = [True, False], None
        elif across is None:
            across = np.linalg.lstsq(seen, sideways, None)[0]
            flags[1] = is_sideways(across)
    chosen = blink[:, None]
    if across is not None and flags[1] and k > 1:
        chosen = np.column_stack([blink, across])
    basis, triangle = np.linalg.qr(chosen, "complete")
    basis[:, 0] *= np.sign(triangle[0, 0])
    others = basis[:, chosen.shape[1] :]
    others[:] = others @ np.linalg.eigh(others.T @ eyes @ others)[1][:, ::-1]
    return basis, np.array(flags + [False] * k)[:k]


def _scales(axes: _Axes, types: Array) -> Array:
    """Give the size of each electrode's type, which version 1 did not keep."""
    kinds = np.where(np.isin(types, ["mag", "grad", "csd"]), types, "volts")
    scales = np.ones(len(types))
    for kind in np.unique(kinds):
        scales[kinds == kind] = np.sqrt(np.mean(axes.patterns[kinds == kind] ** 2)) or 1
    return scales


def _precision(axes: _Axes, head: Topographies, placed: Array, scales: Array) -> Array:
    """Model how the electrodes change together, which version 1 did not keep.

    The background is the head model's cortex, as large as the blind filters showed it.
    """
    n = len(scales)
    background = np.eye(n)
    if len(placed) >= _FEWEST:
        cortex = head.cortex / (np.linalg.norm(head.cortex, axis=0) + 1e-300)
        shared = cortex @ cortex.T
        background[np.ix_(placed, placed)] = shared / np.mean(np.diag(shared))
        background[placed, placed] += _SENSOR_NOISE
    filters = (axes.blind if len(axes.blind) else axes.filters[0]) * scales
    background /= np.median(np.diag(filters @ background @ filters.T))
    patterns = axes.patterns / scales[:, None]
    eyes = _ACTIVE * patterns @ axes.eyes @ patterns.T
    return np.linalg.inv(_TO_CHANGES * (background + eyes))
