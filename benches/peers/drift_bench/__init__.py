"""The parts of drift.py. None shares code with the engine."""
