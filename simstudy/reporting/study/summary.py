"""A study in a few lines, for the terminal and the top of the page."""

import textwrap
from dataclasses import replace

import pandas as pd

from simstudy.measures.known import known
from simstudy.reporting.study.exploring import what_matters
from simstudy.reporting.study.groups import METHOD, narrow, split, varying
from simstudy.reporting.study.layouts import marked, method_columns, pivot, with_marks
from simstudy.reporting.study.view import View
from simstudy.reporting.tables import Layout, listing, to_terminal
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.aggregator.published import AGREEMENT_Z
from simstudy.study.aggregator.sobol import inert_lists

MAX_TERMINAL_ROWS = 24
MAX_NAMED = 6


def problems(study: Aggregate) -> list[str]:
    """Why the tables may hold less than was asked for."""
    cells, found = study.tables["cells"], []
    stored, failed, wanted = cells[["n_replicas", "n_failed", "n_wanted"]].sum()
    found += [f"{path} is damaged, and was left out." for path in study.store.damaged]
    if stored + failed < wanted:
        found.append(
            f"This run is unfinished: it has {stored:,} of {wanted:,} replicas. Run the same "
            f"command with out={study.folder} to finish it."
        )
    if failed:
        found.append(_failures(study.tables["failures"], wanted))
    if "target_reached" in cells and (short := cells["target_reached"].eq(False).sum()):
        found.append(
            f"target_mcse was not reached in {short} of {len(cells)} cells (tables/cells.csv). "
            "Raise max_replicas to go on."
        )
    return found


def _failures(table: pd.DataFrame, wanted: int) -> str:
    names = table["measure"].fillna(table["selector"]).fillna(table["estimator"]).fillna("")
    who = ("the " + table["stage"] + " " + names.astype(str)).replace("the sample ", "every method")
    counts = table.assign(who=who).drop_duplicates(["who", "replay"])["who"].value_counts()
    each = ", ".join(f"{name} failed in {count:,}" for name, count in counts[:MAX_NAMED].items())
    first = table.iloc[0]
    return (
        f"Of {wanted:,} replicas, {each}. A mean leaves out only its own failures, which may bias "
        f"it; tables/failures.csv has them all. The first is replica {first['replica']} of "
        f"{first['scenario']} at T = {first['T']}: {first['error']}. Replay it with: "
        f"{first['replay']}"
    )


def findings(view: View) -> list[str]:
    study = view.stored
    lines = [
        f"{key} cannot affect these results: nothing here uses it." for key in study.manifest.inert
    ]
    lines += [
        f"{key} has no effect on these results: all its values gave the very same numbers."
        for key in inert_lists(study.manifest, study.tables)
    ]
    lines += _fits(view)
    if any(isinstance(one.source.scenario, Redrawn) for one in study.manifest.current):
        lines.append("Each replica has its own network, so the errors cover the choice of network.")
    if "comparison" in study.tables:
        rows = study.tables["comparison"].query("verdict != 'not run'")
        for exact, words in ((True, "Scenarios 1–3"), (False, "Scenario 4")):
            verdicts = rows.loc[(rows["scenario"] != "s4") == exact, "verdict"]
            if len(verdicts):
                lines.append(
                    f"{words}: {(verdicts == 'agrees').sum()} of {len(verdicts)} published numbers "
                    f"agree with ours within {AGREEMENT_Z:g} Monte Carlo errors."
                    + " Its matrix is not published, so no match is expected."
                    * (not exact)
                )
    if (spread := study.tables.get("published_spread")) is not None:
        lines.append(
            f"Scenario 4: {(spread['verdict'] != 'outside').sum()} of {len(spread)} published "
            f"proportions lie within {AGREEMENT_Z:g} standard deviations of those of networks "
            "drawn by its recipe."
        )
    return lines


def _fits(view: View) -> list[str]:
    distance, lines = view.stored.tables["distance"], []
    given = {name for one in view.stored.manifest.current for name in one.estimators}
    if unread := sorted(given - set(distance["estimator"])):
        lines.append(
            f"No method read the fit of {', '.join(unread)}, so it was not made. For its MSE and "
            "distances, add the selector sensitivity."
        )
    flagged, fits = distance["n_flagged"].sum(), distance["n_fits"].sum()
    if flagged:
        by = varying(distance, ["scenario", "estimator"])
        counts = [(name, rows["n_flagged"].sum()) for name, rows in split(distance, by) if name]
        named = [f"{name}: {count:,}" for name, count in counts if count]
        where = f" ({'; '.join(named)})" if 0 < len(named) <= MAX_NAMED else ""
        lines.append(
            f"{flagged:,} of {fits:,} fits are flagged{where}. MSE, bias and coverage leave out "
            "their flagged weights; distances and selection include them."
        )
    elif fits:
        lines.append(f"None of the {fits:,} fits is flagged.")
    if fits and not view.is_model:
        lines.append(
            "The generator is not the fitted model, so its weights may be on another scale than "
            "the estimates. MSE, bias, coverage and distances compare the two all the same."
        )
    return lines


def headline_tables(view: View) -> list[Layout]:
    if view.intervals:
        return []
    tables, selection = view.stored.tables, view.table("identification")
    swept = [key for key in varying(selection, view.stored.swept) if key not in METHOD]
    keys = list(
        dict.fromkeys(["scenario"] * bool(varying(selection, ["scenario"]) or not swept) + swept)
    )
    layouts = []
    if len(distance := tables["distance"]) and view.is_model:
        measure, rows = view.error_measure, [*keys, *varying(distance, ["estimator"])]
        caption = f"Mean {known(measure).words} (Monte Carlo error)."
        layouts.append(pivot(distance, measure, rows, caption))
    if len(selection) > 8 * selection["T"].nunique() and "epsilon" not in view.stored.swept:
        selection = narrow(selection, ["epsilon"])[0]
    if "ranking" in tables and not view.stored.swept:
        layouts.append(_ranking(tables))
    elif not view.is_model and not varying(selection, ["T"]):
        layouts.append(_side_by_side(selection, [*keys, *varying(selection, METHOD)]))
    else:
        rows = [*keys, *method_columns(selection)]
        layouts.append(
            pivot(selection, "correct", rows, "Proportion of pairs identified correctly.")
        )
    for name in view.own:
        table = tables["measures"]
        layouts.append(pivot(table, name, [*keys, *method_columns(table)], f"Mean {name}."))
    if len(ratios := tables.get("mse_ratio", ())):
        rows = ["scenario", *varying(ratios, [*view.stored.swept, "estimator"])]
        layouts.append(pivot(ratios, "ratio", rows, "Published MSE over ours, geometric mean."))
    return layouts


def _side_by_side(table: pd.DataFrame, keys: list[str]) -> Layout:
    measures = [
        one
        for one in ("mcc", "recall", "false_discovery_rate", "pr_auc")
        if table[one].notna().any()
    ]
    cells, notes = marked(table, measures[0]) if measures else ([], "")
    shown = table[
        [*keys, *(f"{one}{end}" for one in measures[1:] for end in ("", "_mcse", "_low", "_high"))]
    ]
    if measures:
        shown.insert(len(keys), measures[0], cells)
    return listing(
        shown, f"Selection at T = {table['T'].iloc[0]} (Monte Carlo error).{notes}", len(keys)
    )


def _ranking(tables: dict[str, pd.DataFrame]) -> Layout:
    ranking = narrow(tables["ranking"], ["T"])[0]
    ranking = ranking[ranking["scenario"] == ranking["scenario"].iloc[-1]]
    scenario, length = ranking[["scenario", "T"]].iloc[0]

    def per_method(name: str, columns: list[str], keys: list[str]) -> pd.DataFrame:
        table = tables[name][tables[name]["T"] == length]
        return table.groupby(keys, dropna=False)[columns].mean().reset_index()

    times = per_method("run_time", ["fit_seconds", "select_seconds"], list(METHOD[:2]))
    times = times.assign(
        cpu_ms=(1e3 * (times.pop("fit_seconds") + times.pop("select_seconds"))).round(1)
    )
    ranking = ranking.merge(
        per_method("identification", ["n_flagged", "n_fits"], list(METHOD)), "left"
    )
    cells, notes = marked(ranking.assign(n_failed=0), "correct")
    shown = ranking.merge(times, "left")[
        ["rank", *METHOD, "behind_best", "behind_best_mcse", "cpu_ms", "note"]
    ]
    shown.insert(4, "correct", cells)
    shown, more = with_marks(shown.dropna(axis=1, how="all"))
    caption = f"Methods, best first (scenario: {scenario}; T = {length}; paired errors)."
    return listing(shown, caption + notes + more, 3)


def terminal_summary(study: Aggregate) -> str:
    view = View(study)
    blocks = [textwrap.fill(line, 100, subsequent_indent="  ") for line in what_matters(view)]
    blocks = ["\n".join(blocks)] * bool(blocks)
    for layout in headline_tables(view):
        more = len(layout.rows) - MAX_TERMINAL_ROWS
        shown = to_terminal(replace(layout, rows=layout.rows[:MAX_TERMINAL_ROWS]))
        blocks.append(shown + f"\n  ... and {more} more rows" * (more > 0))
    files = f"Tables and figures: {study.folder}\nReport: {study.folder / 'report.html'}"
    return "\n\n".join([*blocks, "\n".join([*findings(view), *problems(study)]), files])
