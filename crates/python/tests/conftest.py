"""The tests hold the package against the program, which VIEWCAST names."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import viewcast


@pytest.fixture(scope="session")
def yard():
    """On flat ground."""
    ground, path = viewcast.yard()
    return viewcast.Map(ground.image, ground.resolution), path


@pytest.fixture(scope="session")
def hills():
    """8 x 6 m of gravel, over oblong cells of heights that lie as deep as Gale crater's."""
    gravel = np.kron(np.random.default_rng(0).integers(0, 256, (150, 200), np.uint8), np.ones((4, 4), np.uint8))
    rows, columns = np.indices((23, 41))
    dem = -4500 + 0.2 * np.sin(columns / 4) + 0.15 * np.cos(rows / 3)
    return viewcast.Map(gravel, 0.01, (10.1, 20.3), dem=dem)


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Runs a command in the test's own folder, after saving each keyword's array there, and gives its JSON."""
    if "VIEWCAST" not in os.environ:
        pytest.fail("set VIEWCAST to a built program, such as target/release/viewcast")
    built = Path(os.environ["VIEWCAST"]).resolve()
    monkeypatch.chdir(tmp_path)

    def run(words, **arrays):
        for name, array in arrays.items():
            np.save(f"{name}.npy", array)
        done = subprocess.run([built, *words.split(), "--json"], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def csv(program):
    def write(name, header, rows):
        np.savetxt(name, rows, fmt="%.17g", delimiter=",", header=header, comments="")

    return write


@pytest.fixture(scope="session")
def layouts():
    """The same values as an array, held in every other way."""

    def each(array):
        spaced = np.zeros([2 * side for side in array.shape], array.dtype)[(slice(None, None, 2),) * array.ndim]
        spaced[...] = array
        unaligned = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
        swapped = array.astype(array.dtype.newbyteorder())
        return [
            np.asfortranarray(array),
            np.flip(np.flip(array).copy()),
            spaced,
            unaligned,
            swapped,
            np.ma.array(array),
        ]

    return each
