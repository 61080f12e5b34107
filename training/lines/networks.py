"""Fitting a small dense network, in the form that `outlines.network` reads."""

import numpy as np
import torch

from training.lines.examples import Examples

# Each group's share of the loss.
_SHARES = {"york": 0.53, "wireframe": 0.05, "wires": 0.05, "drawn": 0.35, "none": 0.02}
_EVENING = 0.5  # a drawn scene with k times the examples counts k**(1 - this) times as much
_BATCH, _RATE, _DECAY = 512, 6e-3, 0.3
# Deviations of noise on the inputs. A few dozen photos are soon learnt by heart; drawn scenes are many.
_JITTER, _DRAWN_JITTER = 0.45, 0.12


def fit(
    name: str, parts: list[tuple[str, Examples]], hidden: tuple[int, ...], steps: int
) -> dict[str, np.ndarray]:
    """The layers of a network for examples that come with the names of their groups."""
    features = np.concatenate([part.features for _, part in parts])
    is_right = torch.from_numpy(np.concatenate([part.is_right for _, part in parts]).astype(np.float32))
    sizes = [len(part.weight) for _, part in parts]
    jitter = np.repeat([_DRAWN_JITTER if group == "drawn" else _JITTER for group, _ in parts], sizes)
    jitter, chances = torch.from_numpy(jitter.astype(np.float32)[:, None]), _chances(parts)
    mean = chances @ features
    deviation = np.sqrt(chances @ (features - mean) ** 2) + 0.02
    inputs = torch.from_numpy(((features - mean) / deviation).astype(np.float32))

    torch.manual_seed(0)
    torch.set_num_threads(1)
    sizes = [features.shape[1], *hidden, 1]
    layers = [torch.nn.Linear(*pair) for pair in zip(sizes, sizes[1:], strict=False)]
    network = torch.nn.Sequential(*(part for layer in layers for part in (layer, torch.nn.ReLU())))[:-1]
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps, pct_start=0.1)
    noise = torch.randn(64 * 61 + _BATCH, sizes[0]) * torch.from_numpy(
        ~np.isin(features[::20], (0, 1)).all(axis=0)
    )
    for step, batch in enumerate(
        torch.from_numpy(np.random.default_rng(0).choice(len(inputs), (steps, _BATCH), p=chances))
    ):
        optimiser.zero_grad()
        jittered = inputs[batch] + jitter[batch] * noise[step % 64 * 61 :][:_BATCH]
        torch.nn.functional.binary_cross_entropy_with_logits(
            network(jittered)[:, 0], is_right[batch]
        ).backward()
        optimiser.step()
        schedule.step()

    tables = [np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()]) for layer in layers]
    tables[0][:-1] /= deviation[:, None]
    tables[0][-1] -= mean @ tables[0][:-1]
    return {f"{name}{depth}": np.ascontiguousarray(table, np.float32) for depth, table in enumerate(tables)}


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
