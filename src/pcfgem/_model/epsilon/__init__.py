"""Empty rules, which the engines never see: they get an equivalent table without them."""
