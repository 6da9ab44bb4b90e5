"""The grammar formats, a module each. `registry` finds them."""
