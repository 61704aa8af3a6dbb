import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_ocular import datasets, erp

# As in the paper: ten sites, and a bipolar EOG from above and below an eye.
CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "T7", "T8", "P3", "P4", "FPz", "EOG1"]
PEAKS = {"P3": (0.3, 0.55, "pos")}


def test_the_chain_from_raw_to_maps_on_blocks_of_one_subject(data_dir):
    raw = datasets.load_eeglab(data_dir / "eeglab-sample").filter(0.5, 30, picks="all")
    events, _ = mne.events_from_annotations(raw, {"square": 1})
    epochs = mne.Epochs(raw, events, None, -0.5, 1.5, picks=CHANNELS, preload=True)
    blinks = np.ptp(epochs.get_data("FPz"), axis=-1)[:, 0] > 200e-6
    before = epochs.get_data("Fz")[blinks]
    epochs.apply_ocular_correction("pca_threshold", eog=("FPz", "EOG1"))
    assert epochs.get_data("Fz")[blinks].std() < 0.9 * before.std()

    blocks = [epochs[part].average() for part in np.array_split(range(len(epochs)), 8)]
    template = erp.warp_average(blocks)
    table = erp.measure_peaks(template, PEAKS)
    ours = table.set_index("channel").loc["Pz"]
    # The targets' P3, as MNE finds it in the plain average.
    plain = mne.grand_average(blocks).pick("Pz").filter(None, 16, method="iir")
    _, latency, amplitude = plain.get_peak(
        None, 0.3, 0.55, "pos", return_amplitude=True
    )
    assert abs(ours["latency"] - latency) < 0.03
    assert amplitude < ours["amplitude"] < 1.5 * amplitude

    tracked = erp.track_peaks(template, blocks, PEAKS)
    at_pz = tracked[tracked["channel"] == "Pz"]
    assert (abs(at_pz["latency"] - latency) < 0.15).all()
    assert (at_pz["amplitude"] > amplitude / 2).all()
    figure = erp.plot_activation_maps(table, template.info, show=False)
    assert figure.axes[0].images
    plt.close(figure)
