"""The Python functions: settings in, a result out. The command line calls them."""
