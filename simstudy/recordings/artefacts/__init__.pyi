from .search import find as find
