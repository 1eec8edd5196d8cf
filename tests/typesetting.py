"""Compile LaTeX tables on the pages that journals use."""

import re
import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
PAGES = ["{article}", "[12pt]{article}", "[twocolumn]{article}", "[5p]{elsarticle}"]


def faults(folder, tables, page="{article}", width_pt=None):
    """Compile the tables, and return what the log says of errors and of things that stick out."""
    if "elsarticle" in page and subprocess.run(["kpsewhich", "elsarticle.cls"]).returncode:
        pytest.skip("needs elsarticle")
    head = f"\\documentclass{page}\\usepackage{{booktabs}}"
    if width_pt:
        head += f"\\setlength{{\\textwidth}}{{{width_pt}pt}}"
    body = "Text.\n" + "\\clearpage\n".join(tables)
    (folder / "all.tex").write_text(f"{head}\\begin{{document}}{body}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = (folder / "all.log").read_text("latin-1")
    return re.findall(r"^(?:! |Overfull|.*too large|Missing character).*", log, re.M)
