"""Runs the manual's `sh` and `python` blocks, and checks its links. VIEWCAST names the program to run."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These build or install, which is done before this runs.
SKIPPED = re.compile(r"^(?:cargo|pip) (?:.*\\\n)*.*", re.MULTILINE)
TIMEOUT_S = 900


def code(page: Path, language: str) -> str:
    return "".join(body for kind, body in FENCE.findall(page.read_text("utf-8")) if kind == language)


def prose(page: Path) -> str:
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page: Path) -> set[str]:
    """As GitHub makes them, with a number on a heading that repeats."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{name}-{count}" if (count := names[:at].count(name)) else name for at, name in enumerate(names)}


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield f"broken link: {link}"


def failure(command: list[str], folder: Path, environment: dict[str, str]) -> str:
    """What the command printed if it failed, and otherwise nothing."""
    try:
        subprocess.check_output(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT, timeout=TIMEOUT_S
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        return f"{(error.output or b'').decode(errors='replace')}{error}"
    return ""


def checks(page: Path, program: Path, keep: Path | None) -> Iterator[tuple[str, str]]:
    """Each check's name, and what went wrong in it."""
    yield "links", "\n".join(broken_links(page))
    shell = code(page, "sh")
    for line in SKIPPED.findall(shell):
        print(f"skip {page.relative_to(ROOT)}: {line}")
    with tempfile.TemporaryDirectory() as tools, tempfile.TemporaryDirectory() as folder:
        Path(tools, "viewcast").symlink_to(program)
        Path(folder, "assets").symlink_to(ROOT / "assets")
        environment = {**os.environ, "PATH": tools + os.pathsep + os.environ["PATH"]}
        for language, interpreter, script in (
            ("sh", ["bash", "-e", "-v"], SKIPPED.sub("", shell)),
            ("python", [sys.executable], code(page, "python")),
        ):
            if script.strip():
                # A file, since the workers of multiprocessing import the main script.
                file = Path(tools, f"{language}_blocks")
                file.write_text(script, "utf-8")
                yield language, failure([*interpreter, str(file)], Path(folder), environment)
        if keep is not None:
            shutil.copytree(folder, keep / page.stem, ignore=shutil.ignore_patterns("assets"), dirs_exist_ok=True)


def main() -> int:
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("assets/*/README.md"))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="only these, such as survey or README")
    parser.add_argument("--keep", type=Path, help="copy what the examples wrote to this folder")
    options = parser.parse_args()
    names = {page.stem for page in options.pages}
    if unknown := names - {page.stem for page in pages}:
        parser.error(f"no such page: {', '.join(sorted(unknown))}")
    program = shutil.which(os.environ.get("VIEWCAST", ""))
    if program is None:
        parser.error("set VIEWCAST to a built program, such as target/release/viewcast")

    passed = failed = 0
    for page in (page for page in pages if not names or page.stem in names):
        for name, problem in checks(page, Path(program).resolve(), options.keep):
            print(f"{'FAIL' if problem else 'ok  '} {page.relative_to(ROOT)}: {name}\n{problem}".rstrip(), flush=True)
            passed, failed = passed + (not problem), failed + bool(problem)
    print(f"{passed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
