"""What knows nothing of grammars: errors, arrays, graphs, numbers and files."""
