"""A folder in which the program is run."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["VIEWCAST"]


class Desk(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, words, settings=None):
        if settings is not None:
            (self.folder / "rover.toml").write_text(settings)
            words += " --config rover.toml"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = self.enterContext(subprocess.Popen([PROGRAM, *words.split(), "--json"], cwd=self.folder, **pipes))
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0):
        """Gives the JSON, if there is any, and what went to standard error."""
        output, errors = process.communicate(timeout=300)
        self.assertEqual(process.returncode, status, errors)
        return json.loads(output or "null"), errors

    def viewcast(self, words, settings=None):
        return self.finish(self.start(words, settings))[0]
