"""The paper's own tables and figure, in its numbering and layout, with our numbers.

paper_tables.py       Tables 1 to 8; start here
files.py              the folder paper/, for LaTeX
beside_published.py   the tables beside the published values, and the verdict in words

Figure 1 is drawn with the other figures, by study/figures/published.py.
"""
