"""The judge's networks in PyTorch, how they are fitted, and their numbers as the product reads them."""

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits, relu

from shapefind.outlines.frame import SECTORS
from shapefind.outlines.network import probability
from shapefind.outlines.rim_network import WAVE_NUMBERS, WAVY_FEATURES

_BATCH = 512
_SECTOR_FEATURES, _NEIGHBOUR_FEATURES, _HEAD, _CONTEXT = 40, 32, 48, (48, 24)


class RimNetwork(nn.Module):
    """The twin of `shapefind.outlines.rim_network`."""

    def __init__(self, rows, traits):
        super().__init__()
        self.sector, self.traits = (
            nn.Linear(rows, _SECTOR_FEATURES, bias=False),
            nn.Linear(traits, _SECTOR_FEATURES),
        )
        self.neighbours = nn.Linear(3 * _SECTOR_FEATURES, _NEIGHBOUR_FEATURES)
        self.head = dense(2 * _NEIGHBOUR_FEATURES + WAVY_FEATURES * len(WAVE_NUMBERS) + traits, (_HEAD,))
        turns = torch.outer(torch.arange(SECTORS), torch.tensor(WAVE_NUMBERS)) * 2 * np.pi / SECTORS
        self.cos, self.sin = turns.cos() / SECTORS, turns.sin() / SECTORS

    def forward(self, rims, traits):
        first = relu(self.sector(rims.transpose(1, 2)) + self.traits(traits)[:, None])
        around = [first, first.roll(1, 1) + first.roll(-1, 1), first.roll(SECTORS // 2, 1)]
        second = relu(self.neighbours(torch.cat(around, 2)))
        wavy = second[..., :WAVY_FEATURES].transpose(1, 2)
        waves = ((wavy @ self.cos) ** 2 + (wavy @ self.sin) ** 2 + 1e-6).sqrt().flatten(1)
        return self.head(torch.cat([second.mean(1), second.max(1).values, waves, traits], 1))

    def numbers(self):
        sector = np.vstack([self.sector.weight.detach().numpy().T, _table(self.traits)])
        return {"sector": sector, "neighbours": _table(self.neighbours), **numbers_of(self.head, "rim")}


def dense(inputs, hidden):
    sizes = [inputs, *hidden]
    layers = [part for pair in zip(sizes, sizes[1:], strict=False) for part in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers, nn.Linear(sizes[-1], 1), nn.Flatten(0))


def numbers_of(network, name):
    return {f"{name}{depth}": _table(layer) for depth, layer in enumerate(network[:-1:2])}


def fit_rim(rims, traits, targets, weights, steps, odds_of):
    """Most candidates are plainly wrong, so after a first look the fitting draws the others more often.

    `odds_of(numbers)` gives the log odds of all rows.
    """
    torch.manual_seed(0)
    network, rng = RimNetwork(rims.shape[1], traits.shape[1]), np.random.default_rng(0)

    def inputs(rows):
        return torch.from_numpy(rims[rows]).float(), torch.from_numpy(traits[rows])

    _descend(network, inputs, targets, weights, np.where(targets > 0, 1, 0.15), steps // 6, rng)
    interest = _interest(probability(odds_of(network.numbers())), targets)
    _descend(network, inputs, targets, weights, interest, steps, rng)
    return network.numbers()


def fit_context(name, table, targets, weights, chances, steps):
    torch.manual_seed(0)
    network, rng = dense(table.shape[1], _CONTEXT), np.random.default_rng(0)
    interest = _interest(chances, targets)
    _descend(network, lambda rows: [torch.from_numpy(table[rows])], targets, weights, interest, steps, rng)
    return numbers_of(network, name)


def _interest(chances, targets):
    return np.where(targets > 0, np.clip(3 * (1 - chances), 0.35, 1), np.clip(6 * chances, 0.04, 1))


def _descend(network, inputs, targets, weights, interest, steps, rng):
    """Rows are drawn by weight times interest, and count by one over their interest, so no bias comes in."""
    shares = weights * interest
    batches = np.searchsorted(
        np.cumsum(shares), rng.random((steps, _BATCH)) * shares.sum() * (1 - 1e-9), "right"
    )
    factors = (shares.sum() / weights.sum() / interest).astype(np.float32)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=steps, pct_start=0.1)
    for rows in batches:
        wanted, counts = torch.from_numpy(targets[rows]).float(), torch.from_numpy(factors[rows])
        loss = binary_cross_entropy_with_logits(network(*inputs(rows)), wanted, counts)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()


def _table(layer):
    return np.ascontiguousarray(np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()]))
