"""Holds a value on every worker of a Dask cluster. Importing this module imports Dask."""

from distributed import WorkerPlugin


class SharedValue(WorkerPlugin):
    """The scheduler keeps a plugin, and hands it to every worker that joins."""

    def __init__(self, value: object) -> None:
        self.value = value
