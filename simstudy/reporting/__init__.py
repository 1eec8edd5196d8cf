"""Write results as tables, figures and a page.

The report of each command:

    study/          run, paper and report
    paper/          what `paper` adds to that: the paper's own tables and figure
    plan.py         plan
    lif.py          lif

What they all use:

    tables.py       a table as text, for Markdown and the terminal
    decimals.py     a column of numbers, rounded to the same decimals
    view.py         a study, filtered and under the reader's names
    pivot.py        means in rows and columns, with marks for what they leave out
    notation.py     words and symbols in place of identifiers
    names.py        what a study's keys, values and measures are called
    csv_files.py    a table as CSV
    latex.py        a table as LaTeX
    latex_fit.py    how its columns fit the page
    latex_text.py   its text, escaped and measured
    table_files.py  the files that a table has in the folder tables/
    drawing.py      the style of the figures, their common elements, and saving them
    ticks.py        keeps the labels of an axis from overlapping
    fonts.py        fonts for names that the usual font cannot show
    raster.py       the raster plot of spike trains
    page.py         report.html, from the template page.html
"""
