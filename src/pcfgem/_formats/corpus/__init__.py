"""The corpus formats, a module each. `registry` finds them."""
