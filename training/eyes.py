"""Draw what the eyes do, and the patterns in which that shows."""

from dataclasses import dataclass

import numpy as np
import scipy

from mne_ocular.features._detector import RATE

from . import heads
from .recordings import BEFORE, closure_of
from .signals import (
    N_TIMES,
    SECONDS,
    TIMES,
    active,
    between,
    onsets,
    wander,
)


@dataclass(frozen=True)
class Eyes:
    """The time courses of the ocular sources, and the truth about their events.

    The rows of ``sources`` are the two lids, the change of their field as they close,
    horizontal and vertical gaze, and the spike potential. ``closure`` is 1 at the peak
    of each blink, and ``unclear`` marks what is neither a blink nor a saccade.
    """

    sources: np.ndarray
    closure: np.ndarray
    saccades: np.ndarray
    unclear: np.ndarray


def draw_eyes(rng, waveforms, blinking, moving):
    """Draw blinks, closures and movements; a full blink is 1, and so are 40 degrees."""
    gaze, saccades, spikes = _gaze(rng) if moving else np.split(_zeros(4), [2, 3])
    lids, closure, unclear = _zeros(2), _zeros(1)[0], np.zeros(N_TIMES, bool)
    if blinking:
        lids, closure = _blinks(rng, waveforms)
    if moving and rng.random() < 0.07:  # the eyes roll
        for start in onsets(rng, between(rng, 0.1, 0.3), 0.5, 2.0):
            turn = (TIMES - start) / between(rng, 0.7, 2)
            reach = _ease(6 * turn) * _ease(6 * (1 - turn)) * rng.uniform(0.4, 1.1)
            angle = rng.choice([1, 2]) * np.pi * turn
            gaze += reach * [rng.choice([-1, 1]) * np.cos(angle), np.sin(angle)]
            unclear |= (abs(turn) < 0.2) | (abs(turn - 1) < 0.2)
    if blinking and rng.random() < 0.12:
        for start in rng.uniform(0, SECONDS, rng.integers(1, 5)):
            length, edges = between(rng, 0.8, 8), between(rng, 0.1, 0.4, 2)
            shut = _ease((TIMES - start) / edges[0])
            shut *= _ease((start + length - TIMES) / edges[1])
            lids = np.where(shut > 0, np.maximum(lids, shut), lids)
            closure *= shut == 0
            gaze[1] += rng.uniform(0, 0.4) * scipy.ndimage.gaussian_filter1d(shut, 20)
            for edge in (start + edges[0] / 2, start + length - edges[1] / 2):
                unclear |= abs(TIMES - edge) < 0.35
    # The lid trails a vertical saccade, which makes it overshoot.
    kept = np.exp(-1 / RATE / between(rng, 0.015, 0.14))
    ahead = scipy.signal.lfilter([kept, -kept], [1, -kept], gaze[1] - gaze[1, 0])
    gaze += rng.normal(0, [[0.02], [0.05]]) * lids.mean(axis=0)
    lids = lids + rng.uniform(0.1, 1.5) * ahead
    # It also twitches in a large saccade, and its own field follows vertical gaze.
    speed = np.hypot(*np.diff(gaze, prepend=gaze[:, :1])) * (saccades.ravel() > 0)
    twitch = scipy.signal.lfilter([0.15], [1, -1.5, 0.56], speed)
    lids += twitch * rng.choice([0, rng.uniform(0, 0.9)])
    lids += (gaze[1] - ahead) * rng.choice([0, rng.uniform(-0.2, 0.8)])
    shape = lids.mean(axis=0) ** 2 * (1 + 0.3 * wander(rng, 1.0)[0])
    sources = np.vstack([lids, shape, gaze, spikes])
    return Eyes(sources, closure, saccades.ravel(), unclear)


def draw_patterns(rng, head, sites, real):
    """Draw the pattern of each source at some sites, shape (n_sites, 6).

    A blink is about 1 at the frontal pole. ``real`` is a recording whose own blink
    pattern is to be mixed in, or None.
    """
    lid, up = np.radians([rng.normal(45, 14), rng.normal(75, 14)])
    lids = head.lids @ [0, np.cos(lid), np.sin(lid)]
    change = head.lids.sum(axis=1) @ [0, -np.sin(lid), np.cos(lid)]
    gaze = head.eyes.sum(axis=1) @ np.array([[1, 0], [0, np.cos(up)], [0, np.sin(up)]])
    is_eeg = len(lids) == len(heads.NAMES)
    top = heads.rows(["Fp1", "Fp2"]) if is_eeg else abs(lids.sum(1)).argsort()[-4:]
    size = abs(lids[top].sum(axis=1)).mean()
    lids, change = lids / size, change / size * rng.normal(0, 0.15)
    sides = heads.rows(["F7", "F8"]) if is_eeg else gaze[:, 0].argsort()[[0, -1]]
    gaze *= between(rng, 0.6, 2.5) / abs(np.diff(gaze[sides, 0]))
    spike = head.muscles / abs(head.muscles).max() * between(rng, 0.03, 0.3)
    whole = np.column_stack([lids * rng.lognormal(0, 0.08, 2), change, gaze, spike])
    # Real fields fall off more slowly than the model's, and no head is regular.
    power = rng.choice([1, rng.uniform(0.55, 1.15)])
    whole[:, :5] = np.sign(whole[:, :5]) * abs(whole[:, :5]) ** power
    wink = np.outer(whole[:, 0] - whole[:, 1], [1, -1])
    whole[:, :2] += (
        rng.uniform(0, 0.7) * wink * (abs(wink) / abs(wink[top]).max()).clip(0, 1)
    )
    whole[:, 3] += is_eeg * rng.normal(0, 0.1)  # as a reference on one side adds
    patterns = whole[sites]
    if real is not None and is_eeg:
        model = whole[real.sites, :2].sum(axis=1)
        extra = heads.kriging(sites, real.sites) @ (real.pattern - model)
        patterns[:, [0, 1, 4]] += np.outer(extra, [0.5, 0.5, 0.4]) * rng.uniform(
            0.5, 1.2
        )
    for column in patterns.T:
        other = head.cortex[sites][:, rng.integers(heads.N_PATCHES, size=6)].sum(axis=1)
        column += other * column.std() * between(rng, 0.01, 0.07)
    return patterns


def _zeros(count):
    return np.zeros((count, N_TIMES))


def _ease(progress):
    return np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2


def _blinks(rng, waveforms):
    lids, closure = _zeros(2), _zeros(1)[0]
    down, up = between(rng, 0.055, 0.17), between(rng, 0.12, 0.45)
    manner = rng.choice(["usual", "rapid", "runs", "told"], p=[0.7, 0.1, 0.12, 0.08])
    if manner in ("rapid", "runs"):
        rate = between(rng, 1, 4.5)
        times = onsets(rng, rate, between(rng, 0.08, 0.6), 0.17)
        down, up = min(down, 0.4 / rate), min(up, 0.9 / rate)
        share = rng.uniform(0.1, 0.5) if manner == "runs" else rng.uniform(0.5, 1.1)
        on = active(rng, min(share, 1), between(rng, 0.5, 3))
        times = times[np.interp(times, TIMES, on) > 0]
    else:
        irregularity = rng.uniform(0.6, 1.3) if manner == "usual" else 0.15
        times = onsets(rng, between(rng, 0.04, 0.9), irregularity, 0.3)
    real = manner == "usual" and rng.random() < 0.35
    waveform, pace = waveforms[rng.integers(len(waveforms))], between(rng, 0.75, 1.3)
    varies, tail = between(rng, 0.08, 0.45), rng.uniform(1.5, 4.5)
    winks, side = rng.choice([0, 0.3, 0.7], p=[0.9, 0.05, 0.05]), rng.integers(2)
    for onset in times:
        span = slice(*TIMES.searchsorted([onset - 0.5, onset + 1.6]))
        since = TIMES[span] - onset
        winking = rng.random() < winks
        if real and not winking:
            places = since * RATE * pace * rng.lognormal(0, 0.12) + BEFORE
            wave = np.interp(places, np.arange(len(waveform)), waveform)
            lobe = np.interp(places, np.arange(len(waveform)), closure_of(waveform))
        else:
            fall, rise = np.array([down, up]) * rng.lognormal(0, (0.13, 0.2))
            hold = rng.exponential(0.015 if rng.random() < 0.93 else 0.12)
            if winking:
                fall, hold = fall * rng.uniform(1, 1.6), hold + rng.uniform(0, 0.35)
            opening = np.clip((since - fall - min(hold, 0.4)) / rise, 0, 1)
            wave = _ease(since / fall) * (1 - opening) ** tail * (1 + tail * opening)
            lobe = wave
        depth = np.exp(min(rng.normal(0, varies), 0.6)) * rng.normal(1, 0.03, 2)
        if winking:
            depth[side] *= rng.uniform(-0.1, 0.4)
            depth *= rng.uniform(0.8, 2)
        if manner != "usual":  # a blink that is made on purpose is a full one
            depth *= 1.8
        lids[:, span] += depth[:, None] * wave
        closure[span] = np.maximum(closure[span], lobe)
    return lids, closure


def _gaze(rng):
    """Give gaze in both directions, the marks of its saccades, and their spikes."""
    manners = ["viewing", "sparse", "reading", "looks", "smooth"]
    manner = rng.choice(manners, p=[0.34, 0.25, 0.1, 0.21, 0.1])
    rate = between(rng, 1.3, 4) if manner in manners[::2] else between(rng, 0.08, 1.2)
    times = onsets(rng, rate, rng.uniform(0.4, 1.1), 0.11)
    usual = between(rng, 10, 45) if manner == "looks" else between(rng, 2, 16)
    steps = rng.normal(0, 1, (len(times), 2)) * [1, between(rng, 0.2, 1.3)]
    steps *= usual * rng.gamma(4, 0.2, (len(times), 1))
    if manner == "reading":
        steps = np.outer(rng.gamma(4, 0.5, len(times)), [rng.choice([-1, 1]), 0])
        steps[::8] *= [-7, 0] / (abs(steps[::8, :1]) / 2 + 1e-9)
    elif manner == "looks":  # away from the centre, and back
        steps[::2] *= rng.permutation([1, rng.choice([0.1, 1])]) * [1, 1.5]
        steps[::2] = steps[:1] if rng.random() < 0.5 else steps[::2]
        steps[1::2] = -steps[::2][: len(steps) // 2]
    elif manner == "smooth":
        steps *= 0.15
    velocity, (saccades, spikes) = _zeros(2), _zeros(2)
    slowness, place = between(rng, 0.8, 1.5), np.zeros(2)
    upright = between(rng, 1, 2.5)  # with the lid, a vertical saccade takes longer
    for onset, step in zip(times, steps.clip(-55, 55), strict=True):
        if manner in manners[:2] and place @ step > 0 and rng.random() < 0.75:
            step = -step
        place += step
        size = np.hypot(*step)
        length = 0.021 + 0.0022 * np.hypot(step[0], step[1] * upright)
        length = min(length * slowness, 0.25)
        span = slice(*TIMES.searchsorted([onset - 0.06, onset + length + 0.06]))
        since = TIMES[span] - onset
        # The band of the signals blurs a step by about 6 ms.
        speed = np.exp(-0.5 * (since - length / 2) ** 2 / ((length / 5) ** 2 + 4e-5))
        velocity[:, span] += np.outer(step / 40, speed / (speed.sum() + 1e-3))
        saccades[span] += abs(since - length / 2) < length / 2 + 0.007
        wave = np.exp(-0.5 * ((since - [[0.0], [0.014]]) / 0.009) ** 2)
        spikes[span] += (size / 5) ** 0.35 * (0.6 * wave[1] - wave[0])
    gaze = np.cumsum(velocity, axis=1)
    if manner == "smooth":
        gaze += usual / 30 * wander(rng, between(rng, 0.15, 1.5), 2)
    return gaze, saccades.clip(0, 1), spikes
