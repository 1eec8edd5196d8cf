"""A study in a few lines, for the terminal and the top of the page."""

from dataclasses import replace

import pandas as pd

from simstudy.reporting.study.groups import at_longest, at_one_epsilon, varying
from simstudy.reporting.study.layouts import pivot
from simstudy.reporting.tables import Layout, listing, to_terminal
from simstudy.study.published import AGREEMENT_Z
from simstudy.study.results import Study

MAX_TERMINAL_ROWS = 16


def problems(study: Study) -> list[str]:
    """Why the tables may hold less than was asked for."""
    cells, found = study.tables["cells"], []
    stored, failed, wanted = cells[["n_replicas", "n_failed", "n_wanted"]].sum()
    found += [f"{path} is damaged, and was left out." for path in study._store.damaged]
    if stored + failed < wanted:
        found.append(
            f"This run is unfinished: it has {stored:,} of {wanted:,} replicas. Run the same "
            f"command with out={study.folder} to finish it."
        )
    if failed:
        first = study.tables["failures"].iloc[0]
        found.append(
            f"{failed:,} of {wanted:,} replicas failed and are left out; tables/failures.csv has "
            f"them all. The first is replica {first['replica']} of {first['scenario']} at "
            f"T = {first['T']}: {first['error']}. Replay it with: {first['replay']}"
        )
    if "target_reached" in cells and (short := cells["target_reached"].eq(False).sum()):
        found.append(
            f"target_mcse was not reached in {short} of {len(cells)} cells (tables/cells.csv). "
            "Raise max_replicas to go on."
        )
    return found


def findings(study: Study) -> list[str]:
    distance = study.distance
    flagged, fits = distance["n_flagged"].sum(), distance["n_fits"].sum()
    lines = [f"None of the {fits:,} fits is flagged."]
    if flagged:
        shares = distance.groupby("scenario", sort=False)["n_flagged"].sum()
        where = ", ".join(f"{name}: {count:,}" for name, count in shares.items() if count)
        lines = [
            f"{flagged:,} of {fits:,} fits are flagged ({where}). MSE, bias and coverage leave "
            "them out; distances and selection include them."
        ]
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
    return lines


def headline_tables(study: Study) -> list[Layout]:
    tables = study.tables
    keys = list(dict.fromkeys(["scenario", *varying(study.identification, study.swept)]))
    if study.swept and not varying(study.identification, ["scenario"]) and keys[1:]:
        keys = keys[1:]
    distance = study.distance
    rows = [*(key for key in keys if key in distance), *varying(distance, ["estimator"])]
    layouts = [pivot(distance, "distance", rows, "Mean Euclidean distance (Monte Carlo error)")]
    if "ranking" in tables and not study.swept:
        ranking = at_longest(tables["ranking"])
        ranking = ranking[ranking["scenario"] == ranking["scenario"].iloc[-1]]
        ranking = ranking.merge(_seconds(study), how="left", on=["estimator", "selector"])
        scenario, length = ranking[["scenario", "T"]].iloc[0]
        caption = f"Methods, best first (scenario: {scenario}; T = {length}; paired errors)"
        layouts.append(listing(ranking.drop(columns=["scenario", "T"]), caption, 3))
    else:
        selection = study.identification
        if len(selection) > 8 * selection["T"].nunique() and "epsilon" not in study.swept:
            selection = at_one_epsilon(selection)
        rule = "epsilon" if selection["epsilon"].notna().any() else "selector"
        keys = [*keys, *varying(selection, ["estimator", "selector"]), rule]
        layouts.append(
            pivot(selection, "correct", keys, "Proportion of pairs identified correctly")
        )
    if len(tables.get("mse_ratio", ())):
        ratios = tables["mse_ratio"]
        keys = ["scenario", *varying(ratios, [*study.swept, "estimator"])]
        layouts.append(pivot(ratios, "ratio", keys, "Published MSE over ours, geometric mean"))
    return layouts


def _seconds(study: Study) -> pd.DataFrame:
    times = at_longest(study.tables["run_time"])
    times = times.assign(cpu_ms=1e3 * (times["fit_seconds"] + times["select_seconds"]))
    return times.groupby(["estimator", "selector"])["cpu_ms"].mean().round(1).reset_index()


def terminal_summary(study: Study) -> str:
    blocks = []
    for layout in headline_tables(study):
        more = len(layout.rows) - MAX_TERMINAL_ROWS
        shown = to_terminal(replace(layout, rows=layout.rows[:MAX_TERMINAL_ROWS]))
        blocks.append(shown + f"\n  ... and {more} more rows" * (more > 0))
    files = f"Tables and figures: {study.folder}\nReport: {study.folder / 'report.html'}"
    return "\n\n".join([*blocks, "\n".join([*findings(study), *problems(study)]), files])
