"""The report of a study, which the commands run, paper and report write.

Two functions make what is shown, for the report as for a user:

    table.py            `table`: any measures, in any rows and columns
    gallery.py          `plot`: the kinds of figure, which figures/ draws

Both read the study through a `View`, from ../view.py. The report is made of them:

    report.py           writes all files, and puts the page together; start here
    overview.py         the answer and the main tables, which open the page and the summary
    sentences.py        words the rows of the tables `effects` and `answers`
    remarks.py          what a reader must know beside the tables
    summary.py          fits these onto one screen of a terminal
    table_layouts.py    arranges each tidy table for reading
    by_setting.py       the ranked methods of each setting
    ademp.py            states the study's design
    views.py            the tables and figures that the config asks for
    explorer.py, .js    the page's interactive chart

Nothing here does statistics. Every comparison comes from `study.analysis`.
"""
