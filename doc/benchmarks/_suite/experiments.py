"""Simulated experiments in which the eyes follow the stimuli, and what must survive.

A cue to the left or right comes about every 2 s. Each case gives a recording with its
truth, to which brain responses are added by the functions that measure them.
"""

from dataclasses import dataclass, replace

import mne
import numpy as np

import mne_ocular as mo
from mne_ocular.simulation import _electrodes, _lids, _movements, _ocular, _signals
from mne_ocular.simulation._tracker import Tracker, measure

from . import measures, other_head
from .simulated import EOG, LAYOUTS, TEN_TWENTY, _derive, simulate

NAMES, SIDES = TEN_TWENTY + EOG, {"left": -1, "right": 1}
TMIN, TMAX = -0.3, 1.2
_NEVER = np.empty((0, 2))


def _bump(t, at, width):
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _plateau(t):
    return np.interp(t, [0.25, 0.35, 1.1, 1.3], [0, 1, 1, 0])


# The electrodes above each response after a cue to the left and to the right, its width
# in radians, its microvolts there, and its waveform.
RESPONSES = {
    "Frontal ERP": (("Fz", "Fz"), 0.6, 10, lambda t: _bump(t, 0.4, 0.06)),
    "ERP at AFz": (("AFz", "AFz"), 0.5, 10, lambda t: _bump(t, 0.4, 0.08)),
    "N2pc": (("PO8", "PO7"), 0.4, -3, lambda t: _bump(t, 0.25, 0.035)),
    "CDA": (("P4", "P3"), 0.5, -3, _plateau),
    "Readiness potential": (("C4", "C3"), 0.4, -4, lambda t: _bump(t, 0.5, 0.15)),
    "Frontal asymmetry": (("F4", "F3"), 0.5, 4, _plateau),
    "Asymmetry at F7 and F8": (("F8", "F7"), 0.5, 5, _plateau),
}
LATERALISED = ("N2pc", "CDA", "Readiness potential", "Frontal asymmetry")


@dataclass(frozen=True)
class Experiment:
    """All electrodes with and without the eyes, and the cues' seconds and sides.

    ``moved`` has the eyes' movements alone, with neither blinks nor brain.
    """

    whole: mne.io.BaseRaw
    clean: mne.io.BaseRaw
    moved: mne.io.BaseRaw
    onsets: np.ndarray
    sides: np.ndarray

    def recording(self, layout, responses=(), eyes=True):
        """Give a layout's recording, with some of ``RESPONSES`` added."""
        raw = (self.whole if eyes else self.clean).copy()
        for name in responses:
            sites, width, microvolts, waveform = RESPONSES[name]
            for site, side in zip(sites, SIDES.values(), strict=True):
                impulses = np.zeros(raw.n_times)
                impulses[raw.time_as_index(self.onsets[self.sides == side])] = 1
                course = np.convolve(impulses, waveform(raw.times[:400]))[: raw.n_times]
                course = mne.filter.filter_data(course, 250.0, 0.1, None)
                pattern = other_head.cortical_pattern(tuple(NAMES), site, width)
                added = 1e-6 * microvolts * np.outer(pattern, course)
                raw[NAMES, :] = raw.get_data(NAMES) + added
        return self.marked(raw, layout)

    def marked(self, raw, layout):
        """Give a layout's channels, with the cues as annotations."""
        labels = np.where(self.sides < 0, *SIDES)
        return _derive(raw, LAYOUTS[layout]).set_annotations(
            mne.Annotations(self.onsets, 0.0, labels)
        )


def experiment(
    head, seed, duration=240, blinks=0.0, saccade=0.0, angle=0, microsaccades=False
):
    """Simulate the eyes.

    ``blinks`` is the share of trials with a blink near 280 ms; with none, blinks come
    at random. A ``saccade`` of so many degrees goes to the cued side near 250 ms, and
    back after 1.3 s, at an ``angle`` to the horizontal. ``microsaccades`` of 0.3
    degrees go anywhere, mostly near 250 ms.
    """
    stream, times = _signals.make_streams(seed), np.arange(1000 * duration) / 1000
    rng = stream("experiment")
    onsets = np.cumsum(rng.uniform(1.9, 2.3, duration))
    onsets = np.round(250 * onsets[onsets < duration - 2]) / 250
    sides, count = rng.choice([-1, 1], len(onsets)), len(onsets)
    if blinks:
        closing = (onsets + rng.normal(0.28, 0.04, count))[rng.random(count) < blinks]
    else:
        closing = _lids.blink_onsets(rng, times[-1], 0.15, np.empty(0))
    if microsaccades:
        starts = onsets[:, None] + rng.normal([0.25, 1.1], [0.035, 0.25], (count, 2))
        targets = rng.normal(0, [0.2, 0.1], (2 * count, 2))
    else:
        starts = onsets[:, None] + rng.normal([0.25, 1.3], [0.04, 0.1], (count, 2))
        targets = np.zeros((2 * count, 2))
        sizes = saccade * sides * rng.lognormal(-0.045, 0.3, count)
        targets[::2] = np.outer(sizes, np.cos(np.radians([angle, angle - 90])))
    some = np.s_[: 2 * count * bool(saccade or microsaccades)]
    path = _movements._jump(times, np.sort(starts.ravel())[some], targets[some], _NEVER)
    path = _movements._with_drift(rng, times, path)
    lids = _lids.natural_lids(stream("lids"), times, closing, _NEVER)
    if head == "other head":
        electrodes, matrix = other_head._derivations(NAMES)
        worn = other_head._worn(electrodes, np.random.default_rng(seed))
        gain = other_head._ocular_gain(worn, matrix, rng)
    else:
        gain = _ocular.ocular_gain(_electrodes.named_field(NAMES))
    clean = simulate("21 EEG, 6 EOG", head, seed, "fixation", duration, blink_rate=0.0)
    clean = clean.clean
    truth = np.vstack([path.angles + lids.roll, 1 - lids.closure[0], lids.closure[0]])
    x, y, _ = measure(Tracker(), stream, times[::2], times, truth, _NEVER)
    mo.add_gaze(clean, mo.Gaze(times[::2], x, y, unit="deg"), sync="none")
    whole, moved = clean.copy(), clean.copy()
    open_lids = _lids.natural_lids(rng, times, closing[:0], _NEVER)
    for raw, own, brain in ((whole, lids, 1), (moved, open_lids, 0)):
        sources = _ocular.natural_sources(stream("ocular"), times, path, own)
        eye = gain @ mne.filter.resample(sources, down=4, method="polyphase")
        eye = mne.filter.filter_data(eye, 250.0, 0.1, None)
        raw[NAMES, :] = brain * clean.get_data(NAMES) + eye
    return Experiment(whole, clean, moved, onsets, sides)


def cut(inst):
    """Give the trials of a Raw, or Epochs as they are."""
    if isinstance(inst, mne.BaseEpochs):
        return inst
    events, codes = mne.events_from_annotations(inst, {"left": 1, "right": 2})
    return mne.Epochs(inst, events, codes, TMIN, TMAX, baseline=None, preload=True)


def average(inst, lateral):
    """Give the EEG's mean over all trials, or right less left, after the baseline."""
    epochs = cut(inst)
    left, right = (epochs[side].get_data("eeg").mean(axis=0) for side in SIDES)
    wave = right - left if lateral else (right + left) / 2
    return (wave - wave[:, epochs.times < 0].mean(axis=1, keepdims=True))[
        :, epochs.times > 0
    ]


def _share(found, true):
    return 100 * np.sum(found * true) / np.sum(true**2)


def response_kept(correct, study, layout, name, prepare=lambda raw: raw):
    """Give the percentage of a response's average that survives.

    This is the lesser of the figures for all EEG channels and for the largest.
    """
    lateral = len(set(RESPONSES[name][0])) > 1
    given = [prepare(study.recording(layout, added)) for added in ([name], [])]
    true, found = (
        np.subtract(*(average(inst, lateral) for inst in pair))
        for pair in (given, map(correct, given))
    )
    top = true.std(axis=1).argmax()
    return min(_share(found, true), _share(found[top], true[top]))


def saccade_left(after, study, layout, responses=()):
    """Give the percentage of the saccades that is left in right less left."""
    true = average(study.recording(layout, responses, eyes=False), True)
    saccades = average(study.marked(study.moved, layout), True)
    return abs(_share(average(after, True) - true, saccades))


def gamma_rise(inst, clean):
    """Give the percent by which power from 30 to 90 Hz exceeds the truth's at 250 ms.

    It is taken against the average, in the four channels where it rises most.
    """
    powers = []
    for one in (inst, clean):
        epochs = cut(one)
        data = measures.smooth(epochs.get_data("eeg"), 250.0, 30.0, 90.0)
        data = (data - data.mean(axis=1, keepdims=True)) ** 2
        powers.append(data[..., abs(epochs.times - 0.25) < 0.06].mean(axis=(0, 2)))
    return 100 * (np.sort(powers[0] / powers[1])[-4:].mean() - 1)


def shuffled_differences(correct, study, layout, seeds):
    """Give the RMS of the difference between random labels, over that in the truth."""
    for seed in seeds:
        sides = np.random.default_rng(seed).permutation(study.sides)
        shuffled = replace(study, sides=sides)
        found = average(correct(shuffled.recording(layout)), True)
        yield found.std() / average(shuffled.recording(layout, eyes=False), True).std()
