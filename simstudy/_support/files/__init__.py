"""Reading and writing files, with no knowledge of what a study is."""
