"""Write results as tables, figures and a page.

The report of each command:

    study/          run, paper and report
    plan.py         plan
    lif.py          lif

What they all use:

    tables.py       a table as text: rounded numbers, Markdown and the terminal
    csv_files.py    a table as CSV
    latex.py        a table as LaTeX
    table_files.py  the files that a table has in the folder tables/
    drawing.py      the style of the figures, their common elements, and saving them
    fonts.py        fonts for names that the usual font cannot show
    raster.py       the raster plot of spike trains
    page.py         report.html, from the template page.html
"""
