"""From a click on a component to the redrawn page, beside one whole `analyze` command. It needs Chromium.

The page has all its new numbers by then: every probability, the importance and the cut sets.
"""

import shutil
import statistics
import subprocess

from measure import BAYREL, public_data, typical
from playwright.sync_api import sync_playwright

CLICKS = 7
# In the page: the seconds from the next click to the frame after the last answer.
WATCH = """() => { window.timed = new Promise((resolve) => addEventListener("click", (click) => {
    const painted = () => setTimeout(() => resolve((performance.now() - click.timeStamp) / 1000));
    const changed = () => document.body.dataset.state === "done" && requestAnimationFrame(painted);
    new MutationObserver(changed).observe(document.body, { attributes: true });
}, { capture: true, once: true })); }"""


def clicks(browser, path, *flags):
    """Each is on another of the most important components, so that no answer is one that the page has kept."""
    words = [*BAYREL, "serve", path, *flags, "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        try:
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector("body[data-state=done]", timeout=300_000)
            for name in page.locator("#importance tbody th").all_inner_texts()[:CLICKS]:
                page.locator("#importance").get_by_role("button", name=name, exact=True).click()
                circle = page.locator(".item.cursor .symbol")
                page.evaluate(WATCH)
                (circle if circle.count() else page.get_by_role("button", name="Observe failed")).click()
                yield page.evaluate("timed")
                assert page.locator("#answer").count(), page.locator("#headline").inner_text()
                page.locator(".chip").click()
                page.wait_for_selector("body[data-state=done]")
        finally:
            page.close()
            server.terminate()


largest = max(public_data("pwr").glob("*.xml"), key=lambda path: path.stat().st_size)
CASES = {
    "baobab1": [public_data("aralia") / "baobab1.xml"],
    f"{largest.stem}, as it opens": [largest],
    f"{largest.stem}, the fault tree of one sequence": [largest, "--top", "S673"],
}
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for title, (path, *flags) in CASES.items():
        (command,) = typical([*BAYREL, "analyze", path], repeats=3)
        click = statistics.median(clicks(browser, path, *flags))
        print(f"{title}: click {click:.3f} s; analyze {command.seconds:.2f} s; ratio {click / command.seconds:.2f}")
