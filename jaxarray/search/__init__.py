"""Variables, goals, and the search that joins them."""
