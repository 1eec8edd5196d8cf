"""Files, folders and Python objects to named arrays. What those mean is for `layouts`."""
