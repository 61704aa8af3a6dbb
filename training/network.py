"""The detector's network in PyTorch; the package runs the same one in NumPy."""

import torch
from torch import nn
from torch.nn import functional

from mne_ocular.features._detector._inputs import N_INPUTS
from mne_ocular.features._detector._network import (
    DILATIONS,
    N_OUTPUTS,
    SPARSEST,
    STRIDE,
)

WIDTH, N_FACTS, N_PICKS, N_VALUES = 48, 64, 4, 12


class Part(nn.Module):
    """Residual dilated convolutions, whose biases come from the whole recording."""

    def __init__(self, name, n_facts):
        super().__init__()
        self.name, count = name, len(DILATIONS[name])
        self.facts = nn.Linear(n_facts, N_FACTS)
        self.biases = nn.Linear(N_FACTS, (count + 2) * WIDTH)
        self.biases.weight.data *= 0.2
        self.layers = nn.ParameterList(
            0.4 * torch.randn(WIDTH, 3 * WIDTH) / (3 * WIDTH) ** 0.5
            for _ in range(count)
        )

    def forward(self, values, facts, n_segments):
        """Pass values of shape (n_examples, n_frames, WIDTH)."""
        bias = self.biases(self.facts(facts).relu()).view(len(facts), -1, 1, WIDTH)
        values = values * (1 + bias[:, -1]) + bias[:, -2]
        for rank, step in enumerate(DILATIONS[self.name]):
            active = (values + bias[:, rank]).relu()
            active = active.view(len(values) * n_segments, 1, -1, WIDTH)
            kernel = self.layers[rank].view(WIDTH, 1, 3, WIDTH).permute(0, 3, 1, 2)
            reach = step if self.name == "offline" else 2 * step
            change = functional.conv2d(
                active.permute(0, 3, 1, 2), kernel, None, 1, (0, reach), (1, step)
            ).permute(0, 2, 3, 1)
            values = values + change[:, :, : active.shape[2]].reshape(values.shape)
        return values


class Network(nn.Module):
    """The trunk, the context, and the two heads."""

    def __init__(self, n_traits):
        super().__init__()
        n_facts = n_traits + N_PICKS * (N_VALUES + 1)
        self.entry = nn.Linear(STRIDE * N_INPUTS, WIDTH)
        self.trunk = Part("trunk", n_traits)
        self.picks, self.values = nn.Linear(WIDTH, N_PICKS), nn.Linear(WIDTH, N_VALUES)
        self.tracker = nn.Parameter(torch.zeros(WIDTH))
        self.offline, self.live = Part("offline", n_facts), Part("live", n_facts)
        self.offline_exit = nn.Linear(WIDTH, STRIDE * N_OUTPUTS)
        self.live_exit = nn.Linear(WIDTH, N_OUTPUTS)
        for layer in (self.picks, self.offline_exit, self.live_exit):
            layer.bias.data -= 2

    def forward(self, frames, traits, lost, n_segments):
        """Give the log odds at each sample, and live at the last of each frame."""
        hidden = self.trunk(self.entry(frames), traits, n_segments)
        active = hidden.relu()
        picked = self.picks(active).sigmoid()
        shares = picked.mean(dim=1) + SPARSEST
        means = picked.mT @ self.values(active) / frames.shape[1] / shares[..., None]
        facts = torch.cat([traits, means.flatten(1), shares.log() / 3], dim=1)
        told = hidden + lost[..., None] * self.tracker
        offline = self.offline_exit(self.offline(told, facts, n_segments).relu())
        live = self.live_exit(self.live(hidden, facts, n_segments).relu())
        return offline.view(len(frames), -1, N_OUTPUTS), live
