"""File formats, over one text reader and one atomic writer."""
