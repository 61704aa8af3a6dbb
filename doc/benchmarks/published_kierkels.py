"""Figure 2.4, Table 3.2 and Figure 4.3 of Kierkels (2007)."""

from functools import partial
from itertools import product

import pandas as pd
from _tables import spread
from published_methods import correct, grid, keep_eog, ranking

from mne_ocular.evaluation import signal_to_noise, snr_gain
from mne_ocular.simulation import simulate_recording

EEG_SETS = ("cz", "midline", "10-20", "10-10", "10-5")
MOVEMENTS = ("random", "none", "deterministic", "saccade")
RATES = (0.1, 0.25, 0.5, 1.0)
RIVALS = ("MLR", "RARE", "PCA", "SOBI", "JADE", "FICA")
TABLE_3_2 = {
    "EYE": (15.5, 21.1, 17.3, 10.3),
    "MLR": (3.1, 0.1, 5.5, 5.4),
    "PCA": (2.5, 2.5, 0.8, 1.2),
    "SOBI": (7.9, 18.3, 15.6, 9.9),
}
CONDITIONS = {"movement": "Movement", "rate": "Blinks/s"}
CLAIMS = ["Finding", "Published", "Here"]
simulate = partial(simulate_recording, sfreq=256)


def last(raw, seconds):
    """Copy the end of a recording."""
    return raw.copy().crop(raw.n_times / raw.info["sfreq"] - seconds)


def at_fp1(sim, after, seconds):
    """Give SNR1 and SNR2 at Fp1 over the end of a recording."""
    pair = last(sim.raw, seconds), last(after, seconds)
    return signal_to_noise(*pair, sim, picks="Fp1").loc["Fp1", ["SNR1", "SNR2"]]


def electrodes(seeds, eeg_sets=EEG_SETS, eog_sets=(2, 4, 6, 8)):
    """Measure G in 10 s, for each set of EEG and EOG electrodes."""
    rows = []
    for eeg, seed in product(eeg_sets, seeds):
        sim = simulate("edges", duration=10, eeg=eeg, n_eog=8, gaze=False, rng=seed)
        for n_eog in eog_sets:
            raw = keep_eog(sim.raw, n_eog)
            for method in RIVALS:
                after = correct(raw, method, n_eog=n_eog, threshold=0.7)
                rows.append((eeg, n_eog, method, seed, snr_gain(raw, after, sim)))
    return pd.DataFrame(rows, columns=["eeg", "n_eog", "method", "seed", "G"])


def electrode_tables(frame):
    """Tabulate Figure 2.4, and the findings that the thesis reads from it."""
    yield "electrodes", *grid(frame, {"eeg": "EEG", "n_eog": "EOG"}, "method", "G")
    means = frame.pivot_table("G", ["n_eog", "eeg"], "method")
    by_eog, best = means.groupby("n_eog").mean(), means.groupby("eeg").max().max(axis=1)

    def trend(method):
        return ", ".join(f"{value:.1f}" for value in by_eog[method])

    winners = means.groupby("eeg").max().idxmax(axis=1)
    rows = [
        ["SOBI, 6 EOG, over the EEG sets", "29.0 ± 4.3", spread(means["SOBI"][6])],
        ["MLR, 2 EOG, over the EEG sets", "28.1 ± 3.6", spread(means["MLR"][2])],
        ["Best G of each EEG set", "25 to 35", f"{best.min():.0f} to {best.max():.0f}"],
        ["EEG sets that SOBI wins", "4 or 5 of 5", f"{sum(winners == 'SOBI')} of 5"],
        ["Lowest G", "0 or more", f"{means.min(axis=None):.1f}"],
        ["Ranking", "SOBI first; FICA, JADE last", ranking(means.mean())],
        ["MLR with 2, 4, 6, 8 EOG", "Falls", trend("MLR")],
        ["SOBI with 2, 4, 6, 8 EOG", "Rises up to 6", trend("SOBI")],
        ["PCA with 2, 4, 6, 8 EOG", "Rises up to 6", trend("PCA")],
    ]
    yield "electrodes_findings", CLAIMS, rows


def movements(seeds):
    """Measure SNR1 in the last 10 of 40 s; the rivals see the last 20.5 s."""
    rows = []
    for movement, seed in product(MOVEMENTS, seeds):
        sim = simulate(movement, duration=40, n_eog=8, rng=seed)
        short = last(sim.raw, 20.5)
        runs = [("EYE", correct(sim.raw, "EYE", picks="Fp1"))]
        runs += [
            ("MLR", correct(short, "MLR", n_eog=n, picks="Fp1")) for n in (2, 4, 6, 8)
        ]
        runs += [
            (method, correct(keep_eog(short, 6), method, threshold=0.7))
            for method in ("PCA", "SOBI")
        ]
        rows += [(movement, m, seed, at_fp1(sim, raw, 10)["SNR1"]) for m, raw in runs]
    frame = pd.DataFrame(rows, columns=["movement", "method", "seed", "SNR1"])
    # Like the thesis, keep the best of MLR's EOG sets.
    return frame.groupby(list(frame)[:3], sort=False, as_index=False).max()


def movement_tables(frame):
    """Tabulate Table 3.2."""
    header, ours = grid(frame, {"movement": "Movement"}, "method", "SNR1")
    rows = []
    for index, (movement, *cells) in enumerate(ours):
        rows.append([movement, "Published", *(v[index] for v in TABLE_3_2.values())])
        rows.append(["", "Here", *cells])
    yield "movements", [header[0], "", *header[1:]], rows


def _conditions(seeds, movements, rates, corrections):
    """Score the last 30 s of 2 minutes, in each condition of Figure 4.3."""
    rows = []
    for movement, rate, seed in product(movements, rates, seeds):
        sim = simulate(movement, duration=120, blink_rate=rate, rng=seed)
        for method, after in corrections(sim.raw):
            rows.append((movement, rate, method, seed, *at_fp1(sim, after, 30)))
    frame = pd.DataFrame(rows, columns=[*CONDITIONS, "method", "seed", "SNR1", "SNR2"])
    return frame.groupby(list(frame)[:4], sort=False, as_index=False).max()


def blinks(seeds, movements=MOVEMENTS, rates=RATES):
    """Run the thesis's methods; EYE alone gets its extra minute to settle."""

    def corrections(raw):
        yield "EYE", correct(raw, "EYE", picks="Fp1")
        minute = last(raw, 60)
        for n_eog in (2, 4):
            yield "MLR", correct(minute, "MLR", n_eog=n_eog, picks="Fp1")
        for method in RIVALS:
            yield method, correct(minute, method, picks="Fp1")

    return _conditions(seeds, movements, rates, corrections)


def blink_tables(frame):
    """Tabulate Figure 4.3, and the findings that the thesis reads from it."""
    for measure in ("SNR1", "SNR2"):
        yield f"blinks_{measure.lower()}", *grid(frame, CONDITIONS, "method", measure)
    one, two = (
        frame.pivot_table(measure, list(CONDITIONS), "method")
        for measure in ("SNR1", "SNR2")
    )

    def count(met):
        return f"{met.to_numpy().sum()} of {met.size}"

    def trend(method):
        return ", ".join(f"{v:.1f}" for v in one[method].groupby("rate").mean())

    rows = [
        ["EYE reaches an SNR1 of 10 dB", "16 of 16", count(one["EYE"] >= 10)],
        ["EYE's lowest SNR1", "10 or more", f"{one['EYE'].min():.1f}"],
        ["EYE has the best SNR1", "16 of 16", count(one.idxmax(axis=1) == "EYE")],
        ["EYE has the best SNR2", "15 of 16", count(two.idxmax(axis=1) == "EYE")],
        ["SNR1 is above SNR2", "In general", count(one > two)],
        ["Random, 0.25 blinks/s", "EYE, then MLR", ranking(one.loc["random", 0.25])],
        ["EYE as the blink rate rises", "Falls", trend("EYE")],
        ["SOBI as the blink rate rises", "Falls", trend("SOBI")],
    ]
    yield "blinks_findings", CLAIMS, rows


def defaults(seeds, movements=MOVEMENTS, rates=RATES):
    """Run this package's defaults beside the published EYE."""

    def corrections(raw):
        yield "Published EYE", correct(raw, "EYE", picks="Fp1")
        yield "``eye``", raw.copy().apply_ocular_correction("eye", picks="Fp1")
        yield "``auto``", raw.copy().apply_ocular_correction()

    return _conditions(seeds, movements, rates, corrections)


def default_tables(frame):
    """Tabulate both SNRs, and how often ``auto`` is ahead on the same recording."""
    header, rows = grid(frame, CONDITIONS, "method", "SNR1")
    in_blinks = grid(frame, CONDITIONS, "method", "SNR2")[1]
    conditions = frame.groupby(list(CONDITIONS), sort=False)
    for row, more, (_, part) in zip(rows, in_blinks, conditions, strict=True):
        scores = part.pivot(index="seed", columns="method", values="SNR1")
        ahead = scores["``auto``"] > scores["Published EYE"]
        row += [f"{ahead.sum()} of {len(ahead)}", *more[2:]]
    first, second = ([f"SNR{n}, {name}" for name in header[2:]] for n in (1, 2))
    yield "defaults", [*header[:2], *first, "``auto`` beats EYE", *second], rows
