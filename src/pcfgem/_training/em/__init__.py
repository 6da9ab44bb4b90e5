"""Inside-outside EM. `em_step` is one iteration."""
