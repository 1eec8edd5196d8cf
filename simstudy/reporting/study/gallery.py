"""List the kinds of figure, say which of them a study's report has, and draw one on request.

To add a figure, write its function in `figures/`, and give it a line in `KINDS`.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from simstudy._support.errors import InputError
from simstudy.reporting.drawing import Picture, house_style
from simstudy.reporting.paper.paper_tables import has_paper_tables
from simstudy.reporting.study.figures import (
    diagnostics,
    estimation,
    heat_maps,
    measures,
    methods,
    nested_loop,
    published,
    score_curves,
    sobol,
    standings,
)
from simstudy.reporting.study.figures.canvas import Canvas, Drawn
from simstudy.reporting.view import MANY_EPSILONS, Unavailable, View
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.design import CONDITION, METHOD_KEYS, TUNED


class Kind(NamedTuple):
    """A kind of figure."""

    draw: Callable[..., Drawn]  # takes a `Canvas`, and options as keywords
    needs: tuple[str, ...]  # the report has it if the study has all these; see `_traits`


KINDS = {  # in the order of the page
    "by_setting": Kind(standings.by_setting, ("by setting",)),
    "sobol": Kind(sobol.indices, ("intervals",)),
    "facets": Kind(measures.facets, ("grid", "keys")),
    "main_effects": Kind(sobol.main_effects, ("intervals",)),
    "pair_map": Kind(sobol.pair_map, ("intervals",)),
    "sensitivity": Kind(measures.against_key, ("swept",)),  # one for each swept key
    "heatmap": Kind(heat_maps.heatmap, ("grid", "crossed keys")),
    "nested_loop": Kind(nested_loop.nested_loop, ("grid", "crossed keys")),
    "methods": Kind(methods.methods, ("simple grid", "methods to list")),
    "differences": Kind(methods.differences, ("grid", "several methods")),
    "measures": Kind(measures.user_measures, ("simple grid", "user measures")),
    "identification": Kind(heat_maps.identification, ("simple grid", "epsilon")),
    "roc_precision_recall": Kind(score_curves.along_epsilon, ("grid", "many epsilons")),
    "roc": Kind(score_curves.roc, ("curves",)),
    "precision_recall": Kind(score_curves.precision_recall, ("curves",)),
    "power": Kind(diagnostics.power, ("simple grid", "tests")),
    "calibration": Kind(diagnostics.calibration, ("simple grid", "tests", "comparable weights")),
    "distance": Kind(estimation.distance, ("simple grid", "comparable weights")),
    "mse": Kind(estimation.mse, ("simple grid", "comparable weights")),
    "matrices": Kind(estimation.matrices, ("simple grid", "comparable weights")),
    "zip": Kind(estimation.zip_plot, ("grid", "comparable weights")),
    "figure1": Kind(published.figure_1, ("paper",)),
    "published_mse": Kind(published.published_mse, ("simple grid", "paper")),
    "published_spread": Kind(published.published_spread, ("grid", "s4 family")),
}
_OF_SINGLE_GRAPHS = ("roc", "precision_recall", "power", "calibration")  # a tuned method has none


def report_figures(view: View) -> list[str]:
    """Return the kinds of the report's figures, in their order."""
    traits = _traits(view)
    kinds = []
    for name, kind in KINDS.items():
        if all(traits[trait] for trait in kind.needs):
            of_keys = [_file_names(view)[key] for key in _swept_axes(view)]
            kinds += of_keys if name == "sensitivity" else [name]
    return kinds


def _swept_axes(view: View) -> list[str]:
    """Return the swept keys that can make an axis."""
    swept = [key for key in view.design.free if key in (CONDITION, *view.aggregate.swept)]
    return [key for key in [*view.aggregate.manifest.intervals, *swept] if key != "experiment"]


def _file_names(view: View) -> dict[str, str]:
    """Name each key's figure, so that the names are safe in a path and differ beyond their case."""
    names: dict[str, str] = {}
    for key in view.design.keys:
        name = f"sensitivity_{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}"
        while name.lower() in map(str.lower, names.values()):
            name += f"-{len(names) + 1}"
        names[key] = name
    return names


def _traits(view: View) -> dict[str, bool]:
    """Return whether the study has each trait that a kind of figure may need."""
    design, tables = view.design, view.aggregate.tables
    is_grid = not view.aggregate.manifest.intervals
    is_simple = is_grid and {*design.free} <= {"scenario", "T", *METHOD_KEYS}
    n_epsilons = len(design["epsilon"].values)
    rates = ("false_positive_rate", "familywise_error_rate", "false_discovery_rate")
    return {
        "intervals": not is_grid,
        "grid": is_grid,
        "keys": bool(design.free)
        and not (has_paper_tables(view.aggregate) and is_simple),  # see figure1
        "swept": is_grid and "by_setting" not in tables,  # that figure would show the same
        "simple grid": is_simple,
        "crossed keys": len(_swept_axes(view)) > 1 and "experiment" not in design.free,
        "by setting": "by_setting" in tables,
        "curves": "curves" in tables,
        "paper": has_paper_tables(view.aggregate),
        "s4 family": "published_spread" in tables,
        "comparable weights": view.weights_comparable and "distance" in view.results.measures,
        "epsilon": n_epsilons > 0,
        "many epsilons": n_epsilons >= MANY_EPSILONS and "epsilon" in design.free,
        "several methods": view.compares_methods,
        "methods to list": view.compares_methods or not n_epsilons,
        "tests": any(view.results.means(rate).rows["nominal"].any() for rate in rates),
        "user measures": bool(view.results.user_measures),
    }


def asked_picture(aggregate: Aggregate, kind: object, options: Mapping[str, Any]) -> Picture:
    """Draw the figure for the options of `Study.plot`. Without a kind, it is the report's first."""
    options = {name.replace("color", "colour"): value for name, value in options.items()}
    canvas, options = Canvas.of(*View.asked(aggregate, options))
    name = report_figures(canvas)[0] if kind is None else kind
    draw = _find_figure(canvas, name)
    if TUNED in canvas.design.keys and name in _OF_SINGLE_GRAPHS:
        raise InputError(f"{name} shows each method at its given values only. Leave tuned out.")

    accepted = inspect.signature(draw).parameters
    if unknown := options.keys() - accepted.keys():
        choices = ", ".join([*accepted, *Canvas.OPTIONS, *canvas.design.keys])
        raise InputError(f"{name} has no option {min(unknown)}. Use {choices}.")
    try:
        with house_style(ours=not canvas.axes):
            figure, caption = draw(**options)
            for ax in figure.axes:  # ticks are made on first use, in the style of that moment
                ax.get_xticklabels(), ax.get_yticklabels()
    except Unavailable as reason:
        raise Unavailable(f"This study has no figure {name}: {reason}.") from None
    if not canvas.axes:
        figure.set_label(caption)
    return Picture(str(name), caption, figure)


def _find_figure(canvas: Canvas, name: object) -> Callable[..., Drawn]:
    """Find the function for a kind, a file's name, or one measure or several."""
    for key, file_name in _file_names(canvas).items():
        if name == file_name:
            return partial(measures.against_key, canvas, x=key)
    if name == "sensitivity":
        first_key = next(iter([*_swept_axes(canvas), *canvas.aggregate.swept]), "T")
        return partial(measures.against_key, canvas, x=first_key)
    if isinstance(name, str) and name in KINDS:
        return partial(KINDS[name].draw, canvas)
    if isinstance(name, list | tuple) or name in canvas.results.measures:
        return partial(measures.facets, canvas, measure=name)
    raise InputError(f"There is no figure {name!r}. Use a measure, or {', '.join(KINDS)}.")
