"""The web page that shows how a sentence gets its probability."""
