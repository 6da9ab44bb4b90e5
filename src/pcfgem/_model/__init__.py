"""Grammars, corpora and trees as plain values, and the algebra of grammars."""
