"""Best trees: the chart kernel over maxima, and a search of its chart by the user's rules."""
