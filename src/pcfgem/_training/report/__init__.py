"""A training run as one page of HTML."""
