"""Draw the figures of a study.

A figure is a function that takes a `Canvas`, and options as keywords, and returns the figure with
its caption. It raises `Unavailable` if the study cannot give it. `gallery.KINDS` lists them all.

    measures.py     any measures along any key
    methods.py      the methods side by side, and their paired differences
    heat_maps.py    a measure over two keys
    nested_loop.py  a measure in every combination of a grid's keys
    estimation.py   how well the weights are estimated
    diagnostics.py  power, and the calibration of standard errors and p-values
    score_curves.py ROC and precision–recall curves
    standings.py    each method in each setting, ranked
    sobol.py        how the measures depend on keys given as intervals
    published.py    the paper's figure, and its numbers against ours

They are built from:

    canvas.py       where a figure is drawn: its axes, size, colours and legend
    arrangement.py  which key makes lines, columns or rows of panels, and which is held
    curves.py       arranged means along an axis, with their intervals and marks

A variable called `means` holds rows of `View.means`. A *note* holds sentences for the caption, each
with a leading space, or is empty.
"""
