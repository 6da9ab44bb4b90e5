"""What a grammar is used for: scoring, parsing, sampling and checking."""
