"""A study's figures. Each takes a `View`, and options as keywords; `gallery.py` lists them."""
