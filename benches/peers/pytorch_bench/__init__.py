"""The work of `viewcast bench` in PyTorch, and the search for its fastest form. `pytorch.py` runs it."""
