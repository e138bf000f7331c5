"""The one class that needs Dask to be imported."""

from distributed import WorkerPlugin


class Shelf(WorkerPlugin):
    """The scheduler keeps a plugin, and hands it to every worker that joins."""

    def __init__(self, value: object) -> None:
        self.value = value
