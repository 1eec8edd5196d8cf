"""Every kind of figure, and which of them a study's report has."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from matplotlib.figure import Figure

from simstudy._support.errors import InputError
from simstudy.reporting.drawing import Picture, house_style
from simstudy.reporting.study.figures import estimation, exploration, published, selection, sweep
from simstudy.reporting.study.groups import varying
from simstudy.reporting.study.view import Unavailable, View
from simstudy.study.aggregator.aggregate import Aggregate

MIN_CURVE_POINTS = 5  # fewer epsilons make a polygon, not a curve
# Each kind's function, and the section of the page that shows it.
KINDS: dict[str, tuple[Callable[..., Picture], str]] = {
    "sobol": (exploration.sobol, "Sensitivity"),
    "main_effects": (exploration.main_effects, "Sensitivity"),
    "pair_map": (exploration.pair_map, "Sensitivity"),
    "sensitivity": (sweep.sensitivity, "Sensitivity"),
    "facets": (sweep.facets, "Sensitivity"),
    "heatmap": (sweep.heatmap, "Sensitivity"),
    "nested_loop": (sweep.nested_loop, "Sensitivity"),
    "published_mse": (published.published_mse, "Against the paper"),
    "published_spread": (published.published_spread, "Against the paper"),
    "distance": (estimation.distance, "Estimation"),
    "mse": (estimation.mse, "Estimation"),
    "matrices": (estimation.matrices, "Estimation"),
    "zip": (estimation.zip_plot, "Estimation"),
    "identification": (selection.identification, "Selection"),
    "roc_precision_recall": (selection.roc_precision_recall, "Selection"),
    "methods": (selection.methods, "Selection"),
    "differences": (selection.differences, "Selection"),
    "measures": (selection.own_measures, "Your measures"),
}
Planned = tuple[str, Callable[[], Picture]]  # a kind, and the call that draws it


def planned(view: View) -> Iterator[Planned]:
    """The figures of the report."""
    tables, table = view.stored.tables, view.table("identification")
    swept = varying(table, view.stored.swept)
    conditions = [
        key for key in swept if key not in ("scenario", "T", "estimator", "selector", "epsilon")
    ]
    kinds = []
    if view.intervals:
        kinds += ["sobol", "main_effects", "pair_map"]
    else:
        for key in (key for key in swept if key != "experiment"):
            yield "sensitivity", partial(sweep.sensitivity, view, x=key)
        kinds += ["facets", "heatmap", "nested_loop"] * (
            len(swept) > 1 and "experiment" not in swept
        )
        several = varying(table, ["estimator", "selector"])
        if not conditions:
            kinds += ["published_mse"] * ("comparison" in tables)
            kinds += ["distance", "mse", "matrices"] * view.is_model
            kinds += ["identification"] * bool(table["epsilon"].notna().any())
            kinds += ["methods"] * bool(several or table["epsilon"].isna().all())
            kinds += ["measures"] * bool(view.own)
        kinds += ["published_spread"] * ("published_spread" in tables)
        kinds += ["zip"] * view.is_model + ["differences"] * bool(several)
        kinds += ["roc_precision_recall"] * (table["epsilon"].nunique() >= MIN_CURVE_POINTS)
    yield from ((kind, partial(KINDS[kind][0], view)) for kind in kinds)


def plot(stored: Aggregate, kind: str | None, options: Mapping[str, object]) -> Figure:
    """Options that name a column keep only its rows; the others go to the figure's function."""
    options = {"colour" if key == "color" else key: value for key, value in options.items()}
    labels = View(stored).labels
    view = View(stored, {key: options.pop(key) for key in labels if key in options})
    if kind is None:
        kind, function = next(planned(view))
    elif key := next((key for key in labels if sweep.file_names(labels)[key] == kind), None):
        function = partial(sweep.sensitivity, view, x=key)
    elif kind in KINDS:
        if kind == "sensitivity":
            options.setdefault("x", next(iter(stored.swept), "T"))
        function = partial(KINDS[kind][0], view)
    elif kind in view.measures:
        function = partial(sweep.facets, view, measure=kind)
    else:
        raise InputError(f"There is no figure {kind!r}. Use a measure, or {', '.join(KINDS)}.")
    own = inspect.signature(function).parameters
    if stray := options.keys() - own.keys():
        raise InputError(f"{kind} has no option {min(stray)}. Use {', '.join([*own, *labels])}.")
    try:
        with house_style():
            picture = function(**options)
            picture.figure.draw_without_rendering()  # ticks are made on first use, in our style
    except Unavailable as reason:
        raise InputError(f"This study has no figure {kind}: {reason}.") from None
    picture.figure.set_label(picture.caption)
    return picture.figure
