"""Plug-ins: the objects of the pipeline's stages, whether named in a config or from Python."""
