"""Functions with known minima, and the book's test problem, for the optimiser's tests and benchmarks."""

from typing import NamedTuple

import numpy as np

from shapefind import optimize

BOOK_BOUNDS = [(0, 10), (0, 10)]
BOOK_RULES = {"selection": "largest", "split": "all", "monotonicity": False, "polish": False}


def wells(seed, count=100):
    """Section 3.10's sum of Gaussian wells, and its structure declared in three ways."""
    rng = np.random.default_rng(seed)
    a, w = rng.uniform(0, 10, (count, 2)), rng.uniform(0, 10, count)

    def f(x):
        return -(w * np.exp(-((x[0] - a[:, 0]) ** 2 + (x[1] - a[:, 1]) ** 2))).sum()

    def squares(x):
        return ((x - a) ** 2).sum(axis=1)

    return f, {
        "dc": -(w * optimize.DC(squares).compose(lambda d: np.exp(-d))).sum(),
        "dcm": optimize.DCM(squares, minus=lambda d: w * np.exp(-d)),
        "location": optimize.Location(a, lambda d: -(w * np.exp(-(d**2))).sum()),
    }


def branin(x):
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def camel(x):
    u, v = x
    return (4 - 2.1 * u**2 + u**4 / 3) * u**2 + u * v + (4 * v**2 - 4) * v**2


def goldstein_price(x):
    u, v = x
    first = 1 + (u + v + 1) ** 2 * (19 - 14 * u + 3 * u**2 - 14 * v + 6 * u * v + 3 * v**2)
    return first * (30 + (2 * u - 3 * v) ** 2 * (18 - 32 * u + 12 * u**2 + 48 * v - 36 * u * v + 27 * v**2))


def shubert(x):
    k = np.arange(1, 6)
    return (k * np.cos((k + 1) * x[0] + k)).sum() * (k * np.cos((k + 1) * x[1] + k)).sum()


def easom(x):
    return -np.cos(x[0]) * np.cos(x[1]) * np.exp(-((x - np.pi) ** 2).sum())


def eggholder(x):
    u, v = x[0], x[1] + 47
    return -v * np.sin(np.sqrt(abs(u / 2 + v))) - u * np.sin(np.sqrt(abs(u - v)))


def ackley(x):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean())


def hartmann(x):
    widths = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centres = 1e-4 * np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]])
    return -(np.array([1, 1.2, 3, 3.2]) * np.exp(-(widths * (x - centres) ** 2).sum(axis=1))).sum()


def griewank(x):
    return 1 + (x**2).sum() / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum()


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def shekel(x):
    centres = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
    return -(1 / (((x - centres) ** 2).sum(axis=1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


def styblinski_tang(x):
    return 0.5 * (x**4 - 16 * x**2 + 5 * x).sum()


def needle(x):
    """A bowl, and on its side a well 1e-4 wide whose bottom is near 1.234**2 + 2.1**2 - 10."""
    return (x**2).sum() - 10 * np.exp(-((x - np.array([1.234, -2.1])) ** 2).sum() / 1e-4**2)


class Known(NamedTuple):
    function: object
    bounds: list
    least: float  # to about 1e-6


# Where the usual box is centred on the minimiser it is shifted, or the first point tried would be the answer.
STANDARD = {
    "Branin": Known(branin, [(-5, 10), (0, 15)], 0.3978874),
    "Six-hump camel": Known(camel, [(-3, 3), (-2, 2)], -1.0316285),
    "Goldstein-Price": Known(goldstein_price, [(-2, 2)] * 2, 3),
    "Shubert": Known(shubert, [(-10, 10)] * 2, -186.7309088),
    "Easom": Known(easom, [(-100, 100)] * 2, -1),
    "Eggholder": Known(eggholder, [(-512, 512)] * 2, -959.6406627),
    "Ackley": Known(ackley, [(-30, 35)] * 3, 0),
    "Hartmann": Known(hartmann, [(0, 1)] * 3, -3.8627798),
    "Griewank": Known(griewank, [(-500, 700)] * 3, 0),
    "Rastrigin": Known(rastrigin, [(-4.1, 6.14)] * 4, 0),
    "Rosenbrock": Known(rosenbrock, [(-5, 10)] * 4, 0),
    "Shekel 5": Known(shekel, [(0, 10)] * 4, -10.1531997),
    "Styblinski-Tang": Known(styblinski_tang, [(-5, 5)] * 4, -156.6646628),
    "Needle": Known(needle, [(-3, 3)] * 2, 1.234**2 + 2.1**2 - 10),
}
