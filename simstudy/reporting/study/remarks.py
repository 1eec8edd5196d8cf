"""What a reader must know beside a study's tables: what is missing, flagged or without effect."""

import pandas as pd

from simstudy._support.wording import counted, first_few, format_percent
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.aggregator.published import AGREEMENT_Z
from simstudy.study.analysis.effects import IDENTICAL
from simstudy.study.analysis.results import FITS

MAX_NAMED = 6  # stages in one sentence
MAX_ERROR = 150  # characters of an exception
FEW_REPLICAS = 20  # the coverage of the intervals was not measured with fewer


def problems(aggregate: Aggregate) -> list[str]:
    """Return the reasons why the tables may hold less than was asked for."""
    cells = aggregate.tables["cells"]
    n_stored, n_failed, n_wanted = cells[["n_replicas", "n_failed", "n_wanted"]].sum()
    messages = [f"{path} is damaged, and was left out." for path in aggregate.store.damaged]
    if n_stored + n_failed < n_wanted:
        messages.append(
            f"This run is unfinished: it has {n_stored:,} of {n_wanted:,} replicas. Run the same "
            f"command with out={aggregate.folder} to finish it."
        )
    if n_failed:
        messages.append(_describe_failures(aggregate.tables["failures"], n_wanted))
    if "target_reached" in cells and (n_short := cells["target_reached"].eq(False).sum()):
        messages.append(
            f"target_mcse was not reached in {n_short} of {len(cells)} cells (tables/cells.csv). "
            "Raise max_replicas to go on, unless the measure is withheld or undefined there."
        )
    return messages


def _describe_failures(failures: pd.DataFrame, n_wanted: int) -> str:
    """Say in how many replicas each stage failed, and on a line of its own how to replay one."""
    names = failures["measure"].fillna(failures["selector"]).fillna(failures["estimator"])
    culprits = "the " + failures["stage"] + " " + names.fillna("").astype(str)
    culprits = culprits.replace("the sample ", "every method")  # as none can do without the sample
    once_per_replica = failures.assign(culprit=culprits).drop_duplicates(["culprit", "replay"])
    counts = once_per_replica["culprit"].value_counts()[:MAX_NAMED]
    tally = ", ".join(f"{culprit} failed in {count:,}" for culprit, count in counts.items())
    first = failures.iloc[0]
    error = " ".join(first["error"].split())[:MAX_ERROR]
    return (
        f"Of {n_wanted:,} replicas, {tally}. A mean leaves out only its own failures, which may "
        f"bias it; tables/failures.csv has them all. The first is replica {first['replica']} of "
        f"{first['scenario']} at T = {first['T']}: {error}. Replay it with:\n{first['replay']}"
    )


def remarks(aggregate: Aggregate) -> list[str]:
    """Return sentences on the whole study, the weightiest first."""
    tables = aggregate.tables
    lines = [*on_controls(aggregate), *left_out(aggregate), *_on_idle_keys(aggregate)]
    if (fewest := tables["cells"]["n_wanted"].min()) < FEW_REPLICAS:
        lines.append(
            f"With only {counted(fewest, 'replica')}, the errors are themselves uncertain."
        )
    if "published_spread" in tables:
        verdicts = tables["published_spread"]["verdict"]
        lines.append(
            f"Scenario 4: {(verdicts != 'outside').sum()} of {len(verdicts)} published "
            f"proportions lie within {AGREEMENT_Z:g} standard deviations of those of networks "
            "drawn by its recipe."
        )
    experiments = aggregate.manifest.current
    estimators = {name for experiment in experiments for name in experiment.estimators}
    if unread := sorted(estimators - set(tables[FITS]["estimator"])):
        lines.append(
            f"No method read the fit of {', '.join(unread)}, so it was not made. For its MSE and "
            "distances, add the selector sensitivity."
        )
    if len(tables[FITS]) and (reasons := {one.scale_mismatch for one in experiments} - {None}):
        lines.append(
            "The estimates may be on another scale than the true weights where "
            f"{', or '.join(sorted(map(str, reasons)))}."
        )
    if borrowing := tables["accuracy"].query("se_borrowed")["estimator"].unique().tolist():
        verb = "returns" if len(borrowing) == 1 else "return"
        lines.append(
            f"{first_few(borrowing)} {verb} no standard errors, so the coverage, model SE and SE "
            "ratio are those of the likelihood's."
        )
    if any(isinstance(experiment.source.scenario, Redrawn) for experiment in experiments):
        lines.append("Each replica has its own network, so the errors cover the choice of network.")
    return lines


def on_controls(aggregate: Aggregate) -> list[str]:
    """If control variates were asked for, say what they gained, and where there are none."""
    asked = [cell.experiment for cell in aggregate.cells if cell.job.control_variates]
    lines = []
    gains = aggregate.tables["mse"].get("variance_gain", pd.Series()).dropna()
    if len(gains):
        lines.append(
            "The MSE, the bias and the distances use control variates. They divide the variance of "
            f"the median weight's MSE by {gains.median():.1f}."
        )
    if reasons := sorted(
        {str(one.source.why_no_controls) for one in asked if not one.has_controls}
    ):
        lines.append(f"Plain means, not control variates, are used where {', or '.join(reasons)}.")
    return lines


def left_out(aggregate: Aggregate) -> list[str]:
    """Say what the methods declined or left undecided, and how many fits are flagged."""
    methods = aggregate.results.means("correct").rows.groupby("selector", sort=False)
    lines = []
    for column, words in (("declined", "did not apply"), ("warned", "warned")):
        counts = [
            f"{name} in {rows[column].sum():,.0f} of {rows['tried'].sum():,}"
            for name, rows in methods
            if rows[column].any()
        ]
        if counts:
            lines.append(f"Replicas in which a method {words}: {first_few(counts)} (warnings.csv).")
    shares = methods["undecided"].max()
    if undecided := [f"{name} (up to {format_percent(s)})" for name, s in shares.items() if s]:
        lines.append(f"Some pairs are undecided, which is never right: {first_few(undecided)}.")

    n_flagged, n_fits = aggregate.results.distinct_fits()[["n_flagged", "n_fits"]].sum()
    if n_flagged:
        lines.append(
            f"{n_flagged:,} of {n_fits:,} fits are flagged. Averages over the weights, such as the "
            "MSE, leave them out; distances and selection include them."
        )
    elif n_fits:
        lines.append(f"None of the {n_fits:,} fits is flagged.")
    withheld = aggregate.results.means("mse").rows["withheld"] != ""
    if withheld.any():
        lines[-1] += (
            f" Those averages are withheld in {withheld.sum():,} of {len(withheld):,} cells."
        )
    return lines


def _on_idle_keys(aggregate: Aggregate) -> list[str]:
    effects, inert = aggregate.tables["effects"], aggregate.manifest.inert
    is_idle = (effects["note"] == IDENTICAL).groupby(effects["key"], sort=False).all()
    return [f"{key} cannot affect these results: nothing here uses it." for key in inert] + [
        f"{key} has no effect on these results: {IDENTICAL}." for key in is_idle.index[is_idle]
    ]
