"""Which of a container's arrays are the spikes. Of several that fit equally, none is chosen."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Cells, Contents, Place, Sparse
from simstudy.recordings.reading.layouts import cells, labels, metadata, ragged, raster, vectors
from simstudy.recordings.reading.layouts.context import (
    ORDER,
    Context,
    Found,
    about,
    describe,
    is_named,
    is_plain,
    timed,
)
from simstudy.recordings.reading.options import ReadOptions
from simstudy.recordings.reading.recording import Recording, is_binary

MAX_RIVAL = 10**8  # entries

# What `variable` would call it, and how to read it.
Candidate = tuple[str, Callable[[], Found]]


def interpret(contents: Contents, options: ReadOptions, variable: str | None) -> Recording:
    contents = replace(contents, arrays=ragged.as_cells(contents.source, contents.arrays))
    context = Context(contents, options)
    for name in set(options.ignore) - {ORDER, *contents.facts}:
        if not name.isdecimal() and not any(is_named(one, [name]) for one in contents.arrays):
            raise InputError(f"ignore names {name!r}, not in {context.source}. {context.holds()}")
    for one in contents.arrays:
        needed = vocabulary.is_time(one.name) or one.name == "ids" or not context.arrays
        needed = needed or vocabulary.is_about(one.name, vocabulary.TRIAL)
        if needed and not one.is_readable and not is_named(one, options.ignore):
            one.load()  # says why not
    found = _choose(context, variable)()
    if options.trial_from and not context.has_trials:
        raise InputError(
            f"trial_from names no trials that go with the spikes in {context.source}. Leave it "
            f"out, or give each spike's trial. {context.holds()}"
        )
    recording = metadata.complete(context, found)
    unused = [one for one in contents.arrays if one.path not in context.used]
    notes = [*recording.notes, context.layout, unused and f"Not used: {describe(unused)}."]
    return replace(recording, notes=tuple(str(note) for note in notes if note))


def _choose(context: Context, variable: str | None) -> Callable[[], Found]:
    arrays, time_from = context.arrays, context.options.time_from
    if variable is not None:
        path = variable.strip("/").replace("/", ".")
        arrays = [one for one in arrays if f"{one}.".startswith(f"{path}.")]
        if not arrays:
            raise InputError(
                f"variable is {variable!r}, which is not in {context.source}. {context.holds()}"
            )
    elif any(one.path == ("units", "spike_times") for one in arrays) and not time_from:
        arrays = [one for one in arrays if one.path[0] == "units"]  # NWB's main table
    said = [one for one in arrays if time_from in (one.name, str(one))]
    if time_from and not said and not any(map(raster.is_matrix, arrays)):
        raise InputError(f"time_from is {time_from!r}, not in {context.source}. {context.holds()}")
    if len(said) == 1 or (len(arrays) == 1 and not said):
        return partial(_read, context, (said or arrays)[0])
    groups: dict[tuple[str, ...], list[Array]] = {}
    for one in said or arrays:
        groups.setdefault(one.path[:-1], []).append(one)
    # Events have times and labels too, so a group that is named after them comes last.
    likely = [group for path, group in groups.items() if not any(map(vocabulary.is_event, path))]
    for among in (likely, list(groups.values())):
        by_name = among if context.options.format != "raster" else []
        found = [one for group in by_name for one in _by_name(context, group)]
        found += [one for group in among for one in _by_kind(context, group, [x for x, _ in found])]
        if not found and (each := _group_per_unit(context, among)):
            return each
        found = found or [one for group in among for one in _by_order(context, group)]
        if len(found) == 1:
            return found[0][1]
        if found:
            raise context.refusal(
                f"{context.source} has several variables that may hold the spikes: "
                f"{first_few(name for name, _ in found)}.",
                *((f"For {name}", _choosing(context, name, found)) for name, _ in found[:3]),
            )
    plain = [one for one in arrays if is_plain(one) and one.size > 1]
    if len(groups) == 1 and len(plain) > 1:
        return partial(vectors.from_vectors, context, plain)
    raise context.refusal(
        f"{context.source} has no times with labels, no vector of times per unit and no 0/1 "
        "raster. Name the spikes with variable or time_from to see why they do not fit."
    )


def _choosing(context: Context, name: str, found: Sequence[Candidate]) -> dict[str, object]:
    return {"variable": name} if name else context.ignoring(*(x for x, _ in found if x))


def _read(context: Context, array: Array) -> Found:
    """The spikes, given the array that has their times."""
    if isinstance(array, Cells):
        return cells.from_cells(context, array)
    if context.options.format == "raster" or isinstance(array, Sparse):
        return raster.from_raster(context, array)
    if not array.is_vector:
        if not raster.is_matrix(array) or raster.holds_counts(array):
            return raster.from_raster(context, array)
        columns = vectors.of_matrix(context, array)
        kept = [one for one in columns if one.name not in context.options.ignore]
        return vectors.from_vectors(context, kept)
    others = labels.parallel(context, array)
    if units := labels.unit_arrays(context, others):
        return labels.from_list(context, array, units, others)
    context.options = replace(context.options, time_from=array.name)
    return vectors.from_vectors(context, [array, *others])


def _by_name(context: Context, group: Sequence[Array]) -> Iterator[Candidate]:
    """The group's best-named times that have labels, or that are a vector per unit."""
    times = timed(group)
    if about(group, vocabulary.TRIAL_BOUNDS):
        times.sort(key=lambda one: "stamp" in one.name)  # FieldTrip's raw clock has no stated unit
    if any(one.name == "ids" for one in group):
        times.sort(key=lambda one: one.name != "times")
    for one in times:
        if isinstance(one, Cells):
            fits = one.names is not None or one.name == "spike_times" or cells.hold_times(one)
        else:
            others = labels.parallel(context, one) if one.is_vector else []
            said = [x for x in others if is_named(x, context.options.unit_from)]
            fits = bool(said or about(others, vocabulary.UNIT + vocabulary.MAYBE_UNIT))
            fits = fits and (one.size > 1 or len(context.groups) == 1 == len(one.path))
            ids = [x for x in context.beside(one) if x.name == "ids" and is_plain(x)]
            if one.name == "times" and ids and one.is_vector and not others:
                raise InputError(
                    f"{context.source} has {one.size:,} times but {ids[0].size:,} ids. Give one "
                    "of each per spike."
                )
        if fits:
            yield str(one), partial(_read, context, one)
            return


def _by_kind(context: Context, group: Sequence[Array], named: Sequence[str]) -> Iterator[Candidate]:
    """Rasters, and cells of numbers whatever their name, as rivals of the `named` times."""
    own = [one for one in group if str(one) in named]
    if any(isinstance(one, Cells) for one in own):
        return  # the others describe these
    for one in group:
        if isinstance(one, Cells):
            fits = not vocabulary.is_measurement(one.name) and cells.hold_times(one)
            if fits and len(one.path) > 1:  # a struct has many fields that are not spikes
                trains = [x.values.reshape(-1) for x in one.items.values()]
                fits = all(map(vectors.is_train, trains)) and len(set(map(len, trains))) > 1
        else:
            # In a large file, a matrix is more often a signal, which would take long to load.
            rival = (
                not own and one.size <= MAX_RIVAL and max(one.shape, default=0) ** 2 > 10 * one.size
            )
            fits = (not named or rival) and raster.is_raster(one)
        if fits:
            yield str(one), partial(_read, context, one)
    alike = all(is_plain(one) and one.size == group[0].size > len(group) > 1 for one in group)
    if alike and not named and all(is_binary(one.values) for one in group):
        context.use(*group)
        yield _group_name(group), partial(raster.from_raster, context, raster.stacked(group))


def _group_name(group: Sequence[Array]) -> str:
    return ".".join(group[0].path[:-1])


def _by_order(context: Context, group: Sequence[Array]) -> Iterator[Candidate]:
    """Matrices and sets of vectors that have something like spike times in them."""

    def rises(values: np.ndarray) -> bool:
        return len(train := vectors.unpadded(values)) > 2 and vectors.is_train(train)

    def lines(matrix: Array) -> np.ndarray:
        return matrix.values if matrix.shape[0] < matrix.shape[1] else matrix.values.T

    matrices = [
        one
        for one in group
        if raster.is_matrix(one) and not isinstance(one, Sparse)
        if not vocabulary.is_measurement(one.name) and not vocabulary.is_event(one.name)
    ]
    named = [one for one in matrices if "spike" in one.name.casefold() or timed([one])]
    for one in [one for one in matrices if any(map(rises, lines(one)))] or named:
        yield str(one), partial(_read, context, one)
    plain = [one for one in group if is_plain(one)]
    long = [one for one in plain if one.size > 1]
    is_table = len(long) == len(context.arrays)
    if is_table or (len(long) > 1 and (timed(long) or any(rises(one.values) for one in long))):
        uneven = len({one.size for one in long}) > 1
        yield _group_name(long), partial(vectors.from_vectors, context, plain if uneven else long)


def _group_per_unit(
    context: Context, groups: Iterable[Sequence[Array]]
) -> Callable[[], Found] | None:
    """Groups side by side, such as unit_1/times and unit_2/times, each with a vector of times."""
    best = [one for group in groups for one in timed(list(filter(is_plain, group)))[:1]]
    best = [one for one in best if len(one.path) > 1 and not vocabulary.is_event(one.path[-2])]
    if len(best) < 2 or len({(one.path[:-2], one.name, one.unit) for one in best}) > 1:
        return None
    path, places = (*best[0].path[:-2], "*"), {x.path[:-1]: (k,) for k, x in enumerate(best, 1)}
    fields: dict[str, dict[Place, Array]] = {}
    for one in context.arrays:
        if one.path[:-1] in places:
            fields.setdefault(one.name, {})[places[one.path[:-1]]] = one
    joined = {name: Cells.listing((*path, name), items) for name, items in fields.items()}
    times = joined[best[0].name]
    times.names, times.unit = [one.path[-2] for one in best], best[0].unit
    context.groups[path], context.layout = list(joined.values()), f"Each of {times} is a unit."
    context.use(*best)
    return partial(cells.from_cells, context, times)
