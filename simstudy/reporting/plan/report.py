"""A plan's tables, figure, page and terminal summary."""

from collections.abc import Iterator

from simstudy.planning.plan import Plan
from simstudy.reporting.drawing import (
    COLOURS,
    Picture,
    band,
    log_axis,
    panels,
    save_pictures,
    styles,
)
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.tables import Layout, listing, to_terminal, with_error, write_table

_CAPTIONS = {
    "overview": "What each T gives, at its best epsilon (Monte Carlo error of the one simulation)",
    "targets": "Bins needed for each target; inf means never",
    "limits": "Each pair in the limit: its d, and T times its MSE",
    "plan": "Each pair at each T",
}


def _layout(plan: Plan, name: str) -> Layout:
    return listing(plan.tables[name].drop(columns="scenario"), _CAPTIONS[name])


def _consistent_range(plan: Plan) -> str:
    connected = plan.tables["limits"].query("weight != 0")
    if connected.empty:
        return "The network has no connection, so every epsilon is consistent."
    weakest = connected.loc[connected["limiting_d"].idxmin()]
    limit = with_error(weakest["limiting_d"], weakest["limiting_d_mcse"])
    return (
        f"Selection is consistent for 0 < epsilon < {limit}, the limiting d of the weakest "
        f"connection, {weakest['pre']} -> {weakest['post']}."
    )


def _pictures(plan: Plan) -> Iterator[Picture]:
    figure, (error, detection, limits) = panels(3, 3, 2.4)
    overview = plan.tables["overview"].sort_values("T")
    band(error, overview["T"], overview["mse"], overview["mse_mcse"], "", next(styles(1)))
    doubtful = overview[~overview["trusted"]]
    error.plot(doubtful["T"], doubtful["mse"], "o", color=COLOURS[0], mfc="white", ms=5)
    error.set(xlabel="T (bins)", ylabel="MSE, mean over weights")
    log_axis(error, "y")

    pairs = plan.tables["plan"]
    epsilon = pairs["epsilon"].iloc[0]
    grid = pairs[pairs["epsilon"] == epsilon].pivot(
        index="T", columns=["weight", "pre", "post"], values="detection_probability"
    )
    for absent, colour, words in ((False, COLOURS[0], "connected"), (True, COLOURS[1], "absent")):
        lines = grid.loc[:, (grid.columns.get_level_values(0) == 0) == absent].iloc[:, :200]
        if lines.size:
            drawn = detection.plot(lines.index, lines, ".-", color=colour, alpha=0.5, lw=0.7)
            drawn[0].set_label(words)
    detection.set(xlabel="T (bins)", ylabel=f"P(selected) at ε = {epsilon:g}", ylim=(-0.03, 1.03))
    figure.legend(loc="outside lower center", ncols=2)
    for axes in (error, detection):
        log_axis(axes, "x", overview["T"])
        axes.tick_params(axis="x", labelrotation=45)

    connected = plan.tables["limits"].query("weight != 0")
    limits.plot(connected["weight"], connected["limiting_d"], "o", color=COLOURS[0], alpha=0.6)
    limits.axhline(epsilon, color="0.3", linestyle="--", linewidth=0.9)
    limits.set(xlabel="weight", ylabel="limiting d")
    log_axis(limits, "y")
    caption = (
        "Left: predicted MSE; open circles cannot be trusted. Middle: each pair's probability of "
        "being selected. Right: each connection's limiting d; those under the dashed ε are lost."
    )
    yield Picture("plan", caption, figure)


def write_plan(plan: Plan, command_line: str, config: str) -> None:
    layouts = {name: _layout(plan, name) for name in _CAPTIONS}
    for name, layout in layouts.items():
        write_table(plan.folder, name, plan.tables[name], [layout])
    images = save_pictures(plan.folder, lambda: _pictures(plan))
    answer, detail = [*layouts.values()][:2], [*layouts.values()][2:]
    sections = [
        Section("Summary", [_consistent_range(plan)], images=images, tables=answer),
        Section("Each pair", tables=detail),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    write_page(plan.folder, "Study plan", plan.warnings, sections)


def terminal_summary(plan: Plan) -> str:
    return "\n\n".join(
        [
            *(to_terminal(_layout(plan, name)) for name in ("overview", "targets")),
            "\n".join([_consistent_range(plan), *(f"Warning: {one}" for one in plan.warnings)]),
            f"Tables and figures: {plan.folder}\nReport: {plan.folder / 'report.html'}",
        ]
    )
