"""Turn tables into LaTeX, in which users' text stays text."""

from simstudy.reporting.tables import Layout

PACKAGES = "% \\usepackage{booktabs,longtable}\n"  # a reminder, for the top of each file
MAX_ROWS_ON_PAGE = 45
_ESCAPES = str.maketrans(
    {
        **{char: f"\\{char}" for char in "&%$#_{}"},
        **{char: f"{{{char}}}" for char in "[]*"},  # after \\ these would be read as its arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "→": r"$\to$",
        "ε": r"$\epsilon$",
        "†": r"$^\dagger$",
        "‡": r"$^\ddagger$",
        "±": r"$\pm$",
        "–": "--",
    }
)


def to_latex(layout: Layout, label: str = "table") -> str:
    """Return a layout as a booktabs table, or as a longtable if it is longer than a page."""
    columns = _column_spec([layout])
    caption = _caption(layout.caption, label)
    head = f"\\toprule\n{_row(layout.header)}\\midrule\n"
    if len(layout.rows) > MAX_ROWS_ON_PAGE:
        return _longtable(columns, caption, head, _body(layout))
    return (
        "\\begin{table}[htbp]\n"
        "\\centering\\footnotesize\n"
        f"{caption}\n"
        f"\\begin{{tabular}}{{{columns}}}\n"
        f"{head}{_body(layout)}\\bottomrule\n"
        "\\end{tabular}\n"
        "\\end{table}\n"
    )


def to_joined_latex(layouts: list[Layout], name: str) -> str:
    """Return several layouts as the parts of one longtable."""
    columns = _column_spec(layouts)
    across_columns = f"\\multicolumn{{{len(columns)}}}{{p{{0.9\\linewidth}}}}"
    parts = []
    for layout in layouts:
        title = f"{across_columns}{{{_escape(layout.caption)}}} \\\\*\n"
        parts.append(f"{title}{_row(layout.header)}\\midrule\n{_body(layout)}")
    caption = _caption(f"All parts of the table {name}.", label=name)
    return _longtable(columns, caption, head="\\toprule\n", body="\\midrule\n".join(parts))


def _longtable(columns: str, caption: str, head: str, body: str) -> str:
    return (
        "{\\footnotesize\n"
        f"\\begin{{longtable}}{{{columns}}}\n"
        f"{caption}\\\\\n"
        f"{head}\\endfirsthead\n"
        f"{head}\\endhead\n"
        f"{body}\\bottomrule\n"
        "\\end{longtable}}\n"
    )


def _column_spec(layouts: list[Layout]) -> str:
    """Return an alignment that suits all the layouts, such as "llrrr"."""
    n_labels = min(layout.n_labels for layout in layouts)
    n_columns = max(len(layout.header) for layout in layouts)
    return ("l" * n_labels).ljust(n_columns, "r")


def _caption(text: str, label: str) -> str:
    return f"\\caption{{{_escape(text)}}}\\label{{tab:{label}}}"


def _body(layout: Layout) -> str:
    return "".join(map(_row, layout.rows))


def _row(cells: list[str]) -> str:
    return " & ".join(map(_escape, cells)) + " \\\\\n"


def _escape(text: str) -> str:
    """Return LaTeX that prints the text on one line. A negative number gets a true minus."""
    escaped = " ".join(text.split()).translate(_ESCAPES)
    if escaped.startswith("-") and escaped[1:2].isdigit():
        return f"$-${escaped[1:]}"
    return escaped
