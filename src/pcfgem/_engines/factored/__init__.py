"""The engine for factored grammars, whose rules choose their two children independently."""
