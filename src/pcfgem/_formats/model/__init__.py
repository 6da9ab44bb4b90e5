"""The files of models: a module for each kind, found through the registry."""
