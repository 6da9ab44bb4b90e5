"""The trainers: EM, learning from text alone and split-merge, and what they share."""
