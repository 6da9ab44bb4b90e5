"""Treebanks: grammars from trees, and scores of trees."""
