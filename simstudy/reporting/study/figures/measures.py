"""Figures of any measures along any key."""

import pandas as pd

from simstudy.reporting.names import MEASURE
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import draw_curves
from simstudy.reporting.study.overview import lead_measure
from simstudy.reporting.view import Unavailable, listed
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS
from simstudy.study.design import METHOD_KEYS, POINT

_OF_FITS = ("mse", "rms_bias", "coverage", "flagged_share")
_OF_GRAPHS = ("correct", "false_positive_rate", "false_negative_rate", "mcc")
_MORE_OF_GRAPHS = ("false_discovery_rate", "pr_auc")


def facets(
    canvas: Canvas,
    *,
    measure: object = None,
    x: str | None = None,
    colour: str | None = None,
    facet: str | None = None,
) -> Drawn:
    """Draw measures against `x`, with a line per value of `colour` and a panel per `facet`.

    The keys that matter most take the roles that are free, and the rest are held fixed. Several
    measures take the panels.
    """
    measures = list(dict.fromkeys(map(canvas.results.checked, listed(measure))))
    measures = measures or [lead_measure(canvas)]
    means = canvas.means(*measures)
    order = canvas.by_importance(measures[0])
    x = canvas.design[x].name if x else _first_axis(canvas, means, order, [colour, facet])
    if "experiment" in canvas.design.free and x in means and x != "experiment":
        of_preset = means.groupby("experiment", dropna=False)[x].transform("nunique")
        means = means[of_preset == of_preset.max()]  # the presets that sweep this key

    methods = [
        key for key in order if key in METHOD_KEYS or (key in means and means[key].isna().any())
    ]
    others = [
        key for key in keys.separating(means, [x], canvas.design) if key not in (facet, POINT)
    ]
    lines = [key for key in methods if key in others and key not in canvas.spare_keys]
    lines = lines or sorted(others, key=order.index)[:1]
    is_several = len(measures) > 1
    if is_several and facet not in (None, MEASURE):
        raise Unavailable(f"several measures take the panels, so {facet} cannot")
    arrangement = arrange(
        canvas,
        means,
        Room(MAX_LINES, 1, 1) if is_several else Room(MAX_LINES),
        axes=[x, MEASURE],
        colour=colour,
        facet=None if is_several else facet,
        lines=sorted(lines, key=lambda key: key != "selector") if not colour else (),
        order=order,
        hold=canvas.spare_keys if len(others) > 1 else (),
    )
    if is_several:
        arrangement = arrangement._replace(panel_keys=[MEASURE])
    grid, note = draw_curves(canvas, arrangement, x)
    subject = canvas.names.subject(*measures)
    return grid.figure, f"{subject} against {canvas.names.key(x)}.{note}"


def _first_axis(
    canvas: Canvas, means: pd.DataFrame, order: list[str], taken: list[str | None]
) -> str:
    """Return one of the two keys that matter most: a quantity if possible, and not the method."""
    free = [*canvas.aggregate.manifest.intervals, *canvas.design.free]
    candidates = keys.varying(means, [key for key in order if key in free and key not in taken])
    candidates.sort(key=lambda key: key in ("selector", "estimator", "experiment"))
    leading = [key for key in candidates if key != POINT][:2] or ["T"]
    quantities = [key for key in leading if canvas.design[key].is_quantity]
    return next((key for key in quantities if key not in canvas.spare_keys), leading[0])


def against_key(canvas: Canvas, *, x: str) -> Drawn:
    """Draw the main measures against one key, with a line per combination of the others."""
    of_fits = [canvas.error_measure, *_OF_FITS]
    if not (canvas.weights_comparable and canvas.design[x].name in canvas.results.labels[FITS]):
        of_fits = []
    wanted = [*of_fits, *_OF_GRAPHS, *canvas.results.user_measures]
    wanted += [] if of_fits else _MORE_OF_GRAPHS
    return facets(canvas, measure=[one for one in wanted if one in canvas.results.measures], x=x)


def user_measures(canvas: Canvas) -> Drawn:
    """Draw each of the user's measures against the key that matters most."""
    if not canvas.results.user_measures:
        raise Unavailable("no measures were given")
    return facets(canvas, measure=canvas.results.user_measures)
