"""Weight matrices: the families that they are drawn from, and the scenarios that name them."""
