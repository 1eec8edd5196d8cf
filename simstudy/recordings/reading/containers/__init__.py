"""Read files, folders and Python objects into named arrays, with one module per format.

`opening` chooses the module for a path. What the arrays mean is decided later, in `layouts`.
"""
