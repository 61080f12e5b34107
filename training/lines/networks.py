"""Fitting a small dense network, in the form that `outlines.network` reads."""

from itertools import cycle, pairwise

import numpy as np
import torch

from training.lines.examples import Examples

# Each group's share of the loss.
_SHARES = {"york": 0.54, "wireframe": 0.07, "wires": 0.05, "drawn": 0.33, "none": 0.01}
_EVENING = 0.5  # a drawn scene with k times the examples counts k**(1 - this) times as much
_BATCH, _RATE, _DECAY = 512, 6e-3, 0.3
# Deviations of noise on the inputs. A few dozen photos are soon learnt by heart; drawn scenes are many.
_JITTER, _DRAWN_JITTER = 0.4, 0.12
_NOISES = 64  # batches of it, which are used in turn


def fit(
    name: str,
    parts: list[tuple[str, Examples]],
    hidden: tuple[int, ...],
    steps: int,
    without: tuple[str, ...] = (),
) -> dict[str, np.ndarray]:
    """The layers of a network for examples that come with the names of their groups.

    It ignores the features whose names begin with one of `without`.
    """
    features, chances = np.concatenate([part.features for _, part in parts]), _chances(parts)
    mean = chances @ features
    scale = 1 / (np.sqrt(chances @ (features - mean) ** 2) + 0.02)
    scale *= [not feature.startswith(without) for feature in parts[0][1].names]
    inputs = _tensor((features - mean) * scale)
    is_right = _tensor(np.concatenate([part.is_right for _, part in parts]))
    jitters = [_DRAWN_JITTER if group == "drawn" else _JITTER for group, _ in parts]
    jitter = _tensor(np.repeat(jitters, [len(part.weight) for _, part in parts])[:, None])
    is_measured = _tensor(~np.isin(features[::20], (0, 1)).all(axis=0))  # a flag is never noisy

    torch.manual_seed(0)
    torch.set_num_threads(1)
    layers = [torch.nn.Linear(*pair) for pair in pairwise([features.shape[1], *hidden, 1])]
    network = torch.nn.Sequential(*(part for layer in layers for part in (layer, torch.nn.ReLU())))[:-1]
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps, pct_start=0.1)
    noises = torch.randn(_NOISES, _BATCH, features.shape[1]) * is_measured
    noises *= 1.7 * torch.rand(_NOISES, _BATCH, 1)  # or a lack of noise would tell that a scene is drawn
    batches = torch.from_numpy(np.random.default_rng(0).choice(len(inputs), (steps, _BATCH), p=chances))
    for batch, noise in zip(batches, cycle(noises)):
        optimiser.zero_grad()
        odds = network(inputs[batch] + jitter[batch] * noise)[:, 0]
        torch.nn.functional.binary_cross_entropy_with_logits(odds, is_right[batch]).backward()
        optimiser.step()
        schedule.step()

    tables = [np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()]) for layer in layers]
    tables[0][:-1] *= scale[:, None]
    tables[0][-1] -= mean @ tables[0][:-1]
    return {f"{name}{depth}": np.ascontiguousarray(table, np.float32) for depth, table in enumerate(tables)}


def _tensor(values: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(values.astype(np.float32))


def _chances(parts: list[tuple[str, Examples]]) -> np.ndarray:
    """How often each example is drawn. A scene with one line must not drown among those with hundreds."""
    weights = [
        part.weight / (part.weight.sum() + 1) ** (_EVENING * (group == "drawn")) for group, part in parts
    ]
    totals = dict.fromkeys(_SHARES, 1e-9)
    for (group, _), weight in zip(parts, weights, strict=True):
        totals[group] += weight.sum()
    chances = np.concatenate(
        [weight * _SHARES[group] / totals[group] for (group, _), weight in zip(parts, weights, strict=True)]
    )
    return np.asarray(chances / chances.sum())
