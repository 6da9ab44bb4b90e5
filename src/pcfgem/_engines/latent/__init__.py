"""Inside-outside for grammars whose categories are split into latent states."""
