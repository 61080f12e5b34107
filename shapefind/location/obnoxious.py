"""The semiobnoxious problem: a facility that should be cheap to reach, and a nuisance to few."""

import numpy as np
from numpy.typing import ArrayLike

from shapefind._checks import number
from shapefind.location.criteria import COST, NUISANCE
from shapefind.location.demand import as_region, as_sites, per_site
from shapefind.location.tradeoff import criterion, trade_off
from shapefind.optimize.pareto_set import ParetoSet


def semiobnoxious(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    nuisance: ArrayLike | None = None,
    *,
    bounds: ArrayLike,
    eps: ArrayLike | None = None,
    min_distance: float | None = None,
    max_width: ArrayLike | None = None,
    fritz_john: bool = True,
    time_limit: float | None = None,
) -> ParetoSet:
    """Enclose the best trade-offs between the sums of `weight * distance` and `nuisance / distance**2`.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights, nuisance : (N,) array, optional
        At least 0, and 1 by default.
    bounds : [(x_low, x_high), (y_low, y_high)]
        Where the facility may stand.
    eps : float or pair, optional
        The accuracy of the criteria. By default 4% of what each loses at the other's minimum.
    min_distance : float, optional
        The nuisance grows no further below this distance; by default a millionth of the bounds' longer side.
    max_width : float or pair, optional
        The widest that a box may be; by default 1/256 of the bounds' longer side.
    fritz_john, time_limit
        As for `optimize.pareto`.

    Returns
    -------
    ParetoSet
        Boxes that hold every best trade-off, and places to choose from.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> semiobnoxious([(0, 0), (4, 0), (2, 3)], bounds=[(0, 4), (0, 3)]).contains([(2, 1.15), (0.2, 0.2)])
    array([ True, False])
    """
    sites, region = as_sites(points), as_region(bounds)
    if min_distance is None:
        min_distance = max(1e-6 * np.ptp(region, axis=1).max(), 1e-30)
    floor = number("min_distance", min_distance, 1e-30, 1e30) ** 2
    cost = criterion(COST, sites, per_site("weights", weights, sites))
    harm = criterion(NUISANCE, sites, per_site("nuisance", nuisance, sites), floor)
    return trade_off((cost, harm), region, eps, max_width, fritz_john, time_limit)
