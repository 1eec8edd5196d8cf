"""What any stage may be: a class named in a config, or an object from Python."""
