"""Train the network."""

import time

import numpy as np
import torch
from torch.nn import functional

from mne_ocular.features._detector._network import STRIDE

from .examples import LENGTHS
from .network import Network
from .signals import N_TIMES
from .store import open_examples

BATCH, HELD_OUT = 16, 400
SEEN = N_TIMES // 2  # samples of an example that one step sees
BLUR = 0.04  # added to the traits at random, so that they identify no example
RATES = {"hidden": 0.012, "others": 0.003}
DECAY = 0.02
#: How much each output counts: blink, closure, saccade, ocular share, other activity.
IMPORTANCE = torch.tensor([1.0, 1.0, 1.5, 0.7, 0.4])
OUTLYING = 4.0  # the loss from which an example counts for less, lest a few decide
LIVE = 0.35  # the live head's loss, over the offline head's


def train(folder, count, steps, seed, output):
    """Fit a network to all but the first examples, and save its weights."""
    torch.manual_seed(seed)
    examples = open_examples(folder, count)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), Network(len(examples[0][1]))
    named = dict(network.named_parameters())
    hidden = [named.pop(name) for name in list(named) if _is_hidden(name)]
    optimizers = [
        _Muon(hidden, RATES["hidden"]),
        torch.optim.AdamW(named.values(), RATES["others"], (0.9, 0.98), 1e-8, DECAY),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            one, lambda step: min((step + 1) / 100, 1, 1.4 * (1 - step / steps))
        )
        for one in optimizers
    ]
    kinds = np.arange(len(examples)) % len(LENGTHS)
    lengths, recent, start = np.array(LENGTHS)[kinds], [], time.time()
    for step in range(1, steps + 1):
        alike = np.flatnonzero(lengths[HELD_OUT:] == rng.choice(LENGTHS)) + HELD_OUT
        losses = _losses(network, examples, rng.choice(alike, BATCH), rng)
        each = losses @ IMPORTANCE @ torch.tensor([1, LIVE])
        torch.log1p(each / OUTLYING).mean().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for part in (*optimizers, *schedules):
            part.step()
        network.zero_grad()
        recent.append(losses.detach().mean(dim=0))
        if step % 2000 == 0 or step == steps:
            unseen = np.flatnonzero(lengths[:HELD_OUT] == N_TIMES).reshape(-1, 10)
            with torch.no_grad():
                checked = [
                    _losses(network, examples, some).mean(dim=0) for some in unseen
                ]
            shown = [1000 * torch.stack(x).mean(0) for x in (recent, checked)]
            print(
                step,
                f"{time.time() - start:.0f} s",
                *(x.numpy().round().astype(int).tolist() for x in shown),
                flush=True,
            )
            recent = []
            state = network.state_dict()
            np.savez_compressed(
                output, **{k: v.half().numpy() for k, v in state.items()}
            )


def _is_hidden(name):
    return ".layers." in name or name.endswith(("entry.weight", "facts.weight"))


def _losses(network, examples, numbers, rng=None):
    """Give the cross-entropy of both heads, shape (n_examples, 2, N_OUTPUTS)."""
    length, chosen = LENGTHS[numbers[0] % len(LENGTHS)], []
    for number in numbers:
        start = rng.integers(N_TIMES - SEEN + 1) if rng else 0
        start -= start % length * (length < N_TIMES)
        inputs, traits, *others = examples[number]
        traits = traits + (rng.normal(0, BLUR, len(traits)) if rng else 0)
        chosen.append([traits, *(x[start : start + SEEN] for x in (inputs, *others))])
    traits, inputs, lost, targets, weights = (
        torch.from_numpy(np.array(part)).float() for part in zip(*chosen, strict=True)
    )
    frames = inputs.view(len(inputs), SEEN // STRIDE, -1)
    n_segments = max(SEEN // length, 1)
    heads = network(frames, traits, lost[:, ::STRIDE], n_segments)
    losses = []
    for odds, at in zip(heads, (np.s_[:], np.s_[STRIDE - 1 :: STRIDE]), strict=True):
        each = functional.binary_cross_entropy_with_logits(
            odds, targets[:, at] / 255, weights[:, at], reduction="none"
        )
        losses.append(each.mean(dim=1))
    return torch.stack(losses, dim=1)


class _Muon(torch.optim.Optimizer):
    """Step along the orthogonalised momentum (Jordan et al., 2024).

    PyTorch's own does so in half precision, which is slow on most processors.
    """

    def __init__(self, matrices, rate):
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self):
        group = self.param_groups[0]
        for matrix in group["params"]:
            past = self.state[matrix].setdefault("past", torch.zeros_like(matrix))
            direction = matrix.grad.lerp(past.lerp_(matrix.grad, 0.05), 0.95)
            direction /= direction.norm() + 1e-12
            for _ in range(5):
                gram = direction @ direction.T
                direction = (
                    3.4445 * direction
                    + (2.0315 * gram @ gram - 4.775 * gram) @ direction
                )
            matrix.mul_(1 - group["lr"] * DECAY).sub_(direction, alpha=group["lr"])
