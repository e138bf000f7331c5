"""Opens every report under some folders in headless Chromium, on a phone's screen and on a desktop's.

It fails on a console error, a request, a picture that did not load, or a page that scrolls sideways, and leaves a
screenshot of each width beside the report. Needs `chromium` on the PATH, and the package `playwright`.
"""

import argparse
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

WIDTHS = (400, 1400)
BROKEN_PICTURES = """async () => {
    const sources = [...document.querySelectorAll('image, img')].map(it => it.getAttribute('href') ?? it.src);
    const tries = await Promise.allSettled(sources.map(src => Object.assign(new Image(), { src }).decode()));
    return tries.filter(it => it.status != 'fulfilled').length;
}"""


def problems(browser: Browser, report: Path, width: int) -> list[str]:
    found, address = [], report.resolve().as_uri()
    page = browser.new_page(viewport={"width": width, "height": 900})
    page.on("console", lambda message: found.append(f"console: {message.text}"))
    page.on("pageerror", lambda error: found.append(f"error: {error}"))
    page.on("request", lambda it: None if it.url.startswith((address, "data:")) else found.append(f"asks for {it.url}"))
    page.goto(address)
    if (excess := page.evaluate("document.documentElement.scrollWidth") - width) > 0:
        found.append(f"is {excess} px too wide")
    if broken := page.evaluate(BROKEN_PICTURES):
        found.append(f"has {broken} broken pictures")
    page.screenshot(path=report.with_name(f"report-{width}.png"), full_page=True)
    page.close()
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    reports = [report for folder in parser.parse_args().folders for report in sorted(folder.rglob("report.html"))]
    if not reports or not shutil.which("chromium"):
        parser.error("there is no report.html under those folders, or no chromium")
    failed = 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for report, width in ((report, width) for report in reports for width in WIDTHS):
            found = problems(browser, report, width)
            print(f"{'FAIL' if found else 'ok  '} {report} at {width} px {'; '.join(found)}".rstrip(), flush=True)
            failed += bool(found)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
