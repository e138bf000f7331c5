"""Runs `viewcast inspect`, `cluster` and `eval visibility`, and prints the tables of docs/inspect-figures.md.

Each run has one thread, and the times are only right on an idle machine. Clearances are measured again here, with SciPy.
"""
