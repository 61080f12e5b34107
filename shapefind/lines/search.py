"""The proven searches of a plan."""

from typing import NamedTuple

from shapefind.edge.chains import Chains
from shapefind.lines.pieces import Pieces, find_pieces
from shapefind.lines.plan import Plan, View, first_faint_level
from shapefind.lines.streaks import ridges
from shapefind.outlines.detections import Proof
from shapefind.outlines.options import Options
from shapefind.scene.pyramid import Scene

_PALING = 3  # from one level to the next


class Searched(NamedTuple):
    view: View
    pieces: Pieces


def search(scene: Scene, plan: Plan, options: Options) -> tuple[list[Searched], Proof]:
    """The pieces of each view, and what was proven of them all. A stop leaves the later views out."""
    done: list[Searched] = []
    for view in plan.views:
        if done and options.clock.expired:
            break
        progress = None if done else options.progress
        done.append(
            Searched(
                view,
                find_pieces(points_of(scene, plan, view), view.objective, options, progress),
            )
        )
    if len(done) < len(plan.views) or not all(pieces.proven for _, pieces in done):
        return done, Proof("stopped")
    gap = max(pieces.gap * 2**view.level for view, pieces in done)
    return done, Proof("optimal", gap, max(view.objective.margin for view in plan.views))


def points_of(scene: Scene, plan: Plan, view: View) -> Chains:
    """The points that a view searches."""
    if plan.edges is None:
        return scene.chains(view.level)
    if view.kind == "faint":
        picture, first = plan.edges.scene, first_faint_level(scene)
        chains = ridges(picture.planes(first)[0], picture.picture.faintest, view.level - first)
        return plan.edges.masked(chains, view.level)
    # Small marks that have run together are far paler than they were.
    paling = _PALING ** (view.level - plan.views[0].level) if view.kind == "broken" else 1
    return plan.edges.on(view.level, view.sigma, paling)
