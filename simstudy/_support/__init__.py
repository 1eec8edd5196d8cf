"""What every other package may use: checks, errors, files, plug-ins, compiling and vector code."""
