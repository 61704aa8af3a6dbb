from html.parser import HTMLParser

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_ocular as mo
from mne_ocular.report._findings import Findings

MARKUP = '<blink id="x">$\\a$'


class Page(HTMLParser):
    """The elements and the text of a page, as a browser would see them."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if data.strip():
            self.texts.append(data.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


@pytest.fixture(scope="module")
def sim():
    return mo.simulation.simulate_recording(
        duration=60, sfreq=125, gaze=False, highpass=0.1, rng=0
    )


def without_eyes(sim, share=1.0):
    raw = sim.raw.copy()
    raw["eeg"] = raw.get_data("eeg") - share * sim.eye.get_data("eeg")
    return raw


def test_the_section_tells_what_happened_and_names_stay_text(sim, tmp_path):
    before = sim.raw.copy().rename_channels({"EO1": MARKUP, "F7": "<blink>$\\b$"})
    blink = sim.events[sim.events.description == "blink"][3:4]
    marks = mne.Annotations(blink.onset, blink.duration, ["BAD_blink<blink>"])
    before.set_annotations(marks)
    after = before.copy()
    gaze = mo.Gaze(sim.gaze.times + 500, sim.gaze.x, sim.gaze.y)
    alignment = mo.add_gaze(after, gaze)
    corrector = mo.make_corrector("eye")
    after.apply_ocular_correction(corrector)
    report, figures = mne.Report(image_format="png"), plt.get_fignums()

    found = mo.add_to_report(report, before, after, corrector, alignment, title=MARKUP)
    report.save(tmp_path / "report.html", open_browser=False)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert found == [] and page.after("Method") == "eye"
    assert corrector.describe().splitlines()[0] in page.texts
    assert "blink" not in page.tags
    assert page.after("EOG").startswith(MARKUP)
    assert page.after("First gaze sample").startswith(f"at {alignment.offset:.3f} s")
    true_blinks = (sim.events.description == "blink").sum()
    assert abs(int(page.after("Blinks").split()[0]) - true_blinks) <= 2
    # The gaze is only in the corrected recording, and still serves the measures.
    assert page.after("Channels added") == "gaze_x, gaze_y"
    assert "Average vertical saccade" in page.texts
    assert page.after("Channels changed") == "21 of 27"
    assert "BAD_blink<blink> (-1)" in page.after("Annotations changed")
    assert page.tags.count("figure") == 8
    assert plt.get_fignums() == figures
    assert_array_equal(before.get_data(), sim.raw.get_data())


def test_epochs_without_positions_eyes_or_corrector_still_get_a_section():
    data = 1e-5 * np.random.default_rng(0).standard_normal((10, 1, 100))
    epochs = mne.EpochsArray(data, mne.create_info(["A1"], 100, "eeg"))
    report = mne.Report(image_format="png")
    found = mo.add_to_report(report, epochs, epochs.copy())
    assert "unchanged" in found[0] and "No channel shows the eyes" in found[1]
    assert set(found) <= set(Page("".join(report.html)).texts)


def test_each_kind_of_poor_result_has_its_warning(sim):
    def warnings(after, before=sim.raw):
        return " ".join(Findings(before, after, None, None).warnings())

    assert warnings(without_eyes(sim)) == ""
    assert "% of the average blink is left" in warnings(without_eyes(sim, 0.5))
    halved = without_eyes(sim).apply_function(lambda x: x / 2, "eeg")
    assert "between eye events changed by 5" in warnings(halved)
    drifting = without_eyes(sim).apply_function(
        lambda x: x + 1e-5 * sim.raw.times, "Oz"
    )
    assert "grew by more than 10% in Oz." in warnings(drifting)
    assert "No blink was found" in warnings(sim.brain.copy(), sim.brain)
    short = [raw.copy().crop(0, 12) for raw in (without_eyes(sim), sim.raw)]
    assert "Few blinks" in warnings(*short)

    after, x = without_eyes(sim), np.where(sim.gaze.times < 30, sim.gaze.x, np.nan)
    mo.add_gaze(after, mo.Gaze(sim.gaze.times, x, sim.gaze.y), sync="none")
    assert "no gaze for 5" in warnings(after)
    marked = sim.raw.copy().set_annotations(mne.Annotations(0, 30, "BAD_motion"))
    assert "50% of the recording is marked bad" in warnings(without_eyes(sim), marked)


def test_bad_input_leaves_the_report_as_it_was(sim):
    report, after = mne.Report(), without_eyes(sim)
    for arguments, error, message in [
        ((after, after), ValueError, "same object"),
        ((sim.raw, after.copy().crop(0, 30)), ValueError, "Crop, resample"),
        ((sim.raw, after, "auto"), TypeError, "corrector must be"),
        ((sim.raw, after, mo.make_corrector("eye")), RuntimeError, "not fitted"),
        ((sim.raw, None), TypeError, "NoneType"),
    ]:
        with pytest.raises(error, match=message):
            mo.add_to_report(report, *arguments)
    assert not len(report)
    with pytest.raises(TypeError, match="report must be"):
        mo.add_to_report(sim.raw, sim.raw, after)
