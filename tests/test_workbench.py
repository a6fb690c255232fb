"""The workbench in a real browser, against the commands; and whom its server answers."""

import contextlib
import http.client
import json
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from conftest import EXAMPLES
from lxml import etree

import bayrel

pytest.importorskip("starlette", reason='the workbench needs the extra "serve"')

PLANT = """\
name: <i>Plant</i>
time: 1000
time_unit: h
top: Top
parameters: {rate: 1e-4}
nodes:
  Pump A: {life: exponential(rate=rate), costs: {inspection: 3}}
  Pump B: {life: exponential(rate=2 * rate), costs: {inspection: 2}}
  <img src=x>: {failure: 0.01}
  constructor: {failure: 0.002}
  Pumps: {and: [Pump A, Pump B]}
  Top: {or: [Pumps, <img src=x>, constructor]}
"""


@contextlib.contextmanager
def served(*words):
    """The address of a server of this test's own."""
    words = [sys.executable, "-m", "bayrel", "serve", *map(str, words), "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT if sys.platform != "win32" else signal.SIGTERM)
            errors = server.communicate(timeout=60)[1]
    assert errors.splitlines()[1:] == []
    assert server.returncode == 0 or sys.platform == "win32"


class Bench:
    def __init__(self, page):
        self.page = page

    def settled(self):
        self.page.wait_for_selector("body[data-state=done]")
        return self.page

    def value(self, selector):
        return float(self.settled().locator(selector).first.get_attribute("data-value"))

    def node(self, name):
        return self.page.locator(f'.item[data-node="{name}"]').first

    def press(self, name, role="button"):
        self.settled().get_by_role(role, name=name, exact=True).click()

    def by_node(self, selector, inner):
        pairs = "(all, inner) => all.map((it) => [it.dataset.node, Number(it.querySelector(inner).dataset.value)])"
        return dict(self.settled().locator(selector).evaluate_all(pairs, inner))

    def commands(self):
        self.press("Export")
        lines = self.page.locator("#commands").inner_text().splitlines()
        self.page.keyboard.press("Escape")
        return {words[1]: words[1:] for words in map(shlex.split, lines)}


@contextlib.contextmanager
def opened(browser, address, **settings):
    page, errors, requests = browser.new_page(viewport={"width": 1200, "height": 800}, **settings), [], []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(urlsplit(request.url).netloc))
    page.goto(address)
    try:
        yield Bench(page)
        assert (errors, set(requests) - {""}) == ([], {urlsplit(address).netloc})
    finally:
        page.close()


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "plant.yaml"
    path.write_text(PLANT)
    with served(path) as address:
        yield path, address
    assert [*path.parent.iterdir()] == [path]  # it wrote no file


@pytest.fixture
def bench(browser, plant):
    with opened(browser, plant[1]) as bench:
        yield bench


@pytest.fixture
def answer(command):
    return lambda *words: json.loads(command(*words, "--json")[1])


def test_every_number_follows_evidence_time_and_changes_as_the_commands_do(bench, plant, answer):
    page, flags = bench.page, []

    def compare(*more):
        flags.extend(more)
        nodes = answer("analyze", plant[0], "--all", *flags)["results"][0]["nodes"]
        failed = {name: states["failed"] for name, states in nodes.items()}
        assert bench.by_node(".item[data-node]", ".figure") == pytest.approx(failed, rel=1e-12)
        assert bench.value("#answer") == pytest.approx(failed["Top"], rel=1e-12)
        measures = answer("importance", plant[0], *flags)["components"]
        shares = {name: each["fussell_vesely"] for name, each in measures.items()}
        assert bench.by_node("#importance tbody tr", "td") == pytest.approx(shares, rel=1e-12)

    compare()
    baseline = bench.value("#answer")
    bench.node("Pump A").locator(".symbol").click()
    compare("--given", "Pump A=failed")
    slider = page.locator("#slider").bounding_box()
    page.mouse.move(slider["x"] + slider["width"] / 2, slider["y"] + slider["height"] / 2)
    page.mouse.down()
    page.mouse.move(slider["x"] + slider["width"] + 5, slider["y"], steps=4)
    page.mouse.up()
    compare("--time", "2000")
    page.locator("#inspector").get_by_label("rate", exact=True).fill("3 /year")
    page.keyboard.press("Enter")
    compare("--set", "rate=3 /year")
    bench.node("constructor").locator(".body").click()
    bench.press("Force working")
    compare("--force", "constructor=working")
    assert bench.value("#baseline") == baseline
    bench.press("Cut sets", "tab")
    cut_sets = answer("cutsets", plant[0], *flags)["cut_sets"]
    assert page.locator("#cutsets tbody th").all_inner_texts() == [", ".join(each["events"]) for each in cut_sets]
    assert bench.value("#cutsets td") == pytest.approx(cut_sets[0]["probability"], rel=1e-12)
    commands = bench.commands()
    assert answer(*commands["analyze"])["results"][0]["nodes"]["Top"]["failed"] == bench.value("#answer")
    assert answer(*commands["cutsets"])["cut_sets"] == cut_sets
    bench.press("Reset all")
    assert bench.value("#answer") == baseline


def test_impossible_evidence_leaves_no_stale_number_and_keys_do_it_all(bench):
    page = bench.settled()
    page.keyboard.press("/")
    page.keyboard.type("pump b")
    for key in ("Enter", "w", "ArrowUp", "f"):
        page.keyboard.press(key)
    assert "impossible" in bench.settled().locator("#headline").inner_text()
    assert set(page.locator(".figure").all_text_contents()) == {""}
    page.keyboard.press("Shift+F")
    assert bench.value("#answer") == 1 and "Pumps forced failed" in page.locator("#scenario").inner_text()
    page.keyboard.press("Enter")
    assert not bench.node("Pump B").count()


def test_a_cut_set_lights_up_and_the_view_exports_with_names_as_text(bench):
    page = bench.page
    bench.press("Cut sets", "tab")
    bench.press("Pump A, Pump B")
    assert bench.by_node(".item.lit", ".figure").keys() == {"Top", "Pumps", "Pump A", "Pump B"}
    bench.node("Pump A").locator(".symbol").click()
    bench.press("Dark")
    assert page.locator("img, i").count() == 0 and page.locator("h1").inner_text() == "<i>Plant</i>"
    bench.press("Export")
    with page.expect_download() as saved:
        bench.press("Save the diagram as SVG")
    drawing = etree.parse(saved.value.path())
    assert {"<img src=x>", "observed failed"} <= {each.text for each in drawing.iter("{*}text")}
    assert "rgb(31, 41, 55)" in {each.get("fill") for each in drawing.iter("{*}text")}  # in light colours
    with page.expect_download() as saved:
        bench.press("Save a report")
    cards = etree.HTML(saved.value.path().read_bytes()).xpath("//div[@class='card']/b/@data-value")
    assert float(cards[1]) == pytest.approx(bench.value("#answer"))


def test_the_dialogue(bench, plant, answer):
    page, flags = bench.page, []
    bench.press("Troubleshoot", "tab")
    for words, flag in (
        ("It is sound", "--given={}=working"),
        ("It had failed: mended, but Top still fails", "--mended={}"),
    ):
        expected = answer("troubleshoot", plant[0], *flags)
        assert bench.value("#expected-cost") == pytest.approx(expected["expected_cost"], rel=1e-12)
        assert page.locator("#next").inner_text() == expected["next"]
        assert "look here" in bench.node(expected["next"]).text_content()
        flags.append(flag.format(expected["next"]))
        bench.press(words)
    assert answer(*bench.commands()["troubleshoot"]) == answer("troubleshoot", plant[0], *flags)
    bench.press("It had failed: mended, and Top works")
    assert "after 3 looks that cost 4" in page.locator("#solved").inner_text()
    bench.press("Start again")
    assert bench.value("#expected-cost") == answer("troubleshoot", plant[0])["expected_cost"]


def test_a_saved_file_is_redrawn_and_an_error_keeps_the_last_good_model(browser, write, answer):
    path = write("plant.yaml", PLANT + "include: [more.yaml]\n")
    write("more.yaml", "nodes: {Fan: {failure: 0.5}}")
    with served(path) as address, opened(browser, address) as bench:
        page = bench.page

        def expected():
            found = answer("analyze", path, "--given", "Pump A=failed")["results"][0]["nodes"]["Top"]["failed"]
            page.wait_for_selector(f'#answer[data-value="{found}"]')
            return found

        bench.node("Pump A").locator(".symbol").click()
        good = expected()
        path.write_text(path.read_text().replace("constructor]", "constructer]"))
        page.wait_for_selector("#fault pre")
        assert "plant.yaml:12" in page.locator("#fault b").inner_text()
        assert page.locator("#fault pre").inner_text().startswith("12 |   Top: {or:")
        assert bench.value("#answer") == good and bench.node("constructor").count()
        path.write_text(path.read_text().replace("constructer]", "Fan]"))
        assert expected() > good and bench.node("Fan").count() and not page.locator("#fault").is_visible()
        write("more.yaml", "nodes: {Fan: {failure: 0.25}}")
        expected()


def test_event_trees_blocks_copies_and_networks(browser, write, answer):
    path = write(
        "site.yaml",
        """
top: Site
time_unit: h
nodes:
  Disk: {failure: 0.1, copies: 40}
  Array: {k_of_n: 30, of: ["Disk[*]"]}
  Grid: {failure: 0.2}
  Diesel: {failure: 0.3}
  Power: {diagram: [[in, Grid, out], [in, Diesel, out]]}
  Site: {series: [Array, Power]}
event_trees:
  Storm:
    frequency: 2 /year
    sequences:
      S1: {works: [Power, Array], end: OK}
      S2: {works: [Power], fails: [Array], end: Loss}
      S3: {fails: [Power], end: Loss}
""",
    )
    with served(path) as address, opened(browser, address, color_scheme="dark") as bench:
        page, risk = bench.settled(), answer("risk", path, "--force", "Power=working")
        assert page.locator("html").get_attribute("data-theme") == "dark"
        bench.press("Cut sets", "tab")
        page.locator("#cutsets button.link").first.click()
        assert page.locator(".is-tip.lit text.start").all_text_contents() == ["S3", "Loss"]
        bench.node("Power").click()
        bench.press("Force working")
        assert bench.value("#answer") == risk["frequency"]
        assert [float(each.get_attribute("data-value")) for each in page.locator(".is-tip .figure").all()] == [
            *risk["sequences"].values()
        ]
        bench.press("Force working")
        bench.press("Blocks")  # of the selected heading
        assert bench.value("#answer") == pytest.approx(0.06)
        page.locator("#top").select_option(label="Site")
        page.get_by_role("button", name="Unfold all").click()
        assert bench.by_node(".is-frame", ".figure")["Power"] == pytest.approx(0.06)
        bench.press("Fault tree")
        assert "and 39 more" in page.locator(".is-more").text_content() and not bench.node("Disk[17]").count()
        page.get_by_label("Find a node").fill("Disk[17]")
        page.keyboard.press("Enter")
        assert bench.node("Disk[17]").is_visible() and "and 38 more" in page.locator(".is-more").text_content()
        bench.press("Network")
        page.get_by_label("Find a node").fill("Power")
        page.keyboard.press("Enter")
        bench.node("Power").locator("[data-state=failed]").click()
        assert bench.value("[data-node=Grid] [data-state=failed] [data-value]") == 1


# For each kind of diagram, wholly unfolded: whether all places are numbers, and the boxes that overlap.
LAID_OUT = """(diagram) => {
    const structure = new Structure(diagram), view = new DiagramView(html("div")), [top] = diagram.tops;
    const subjects = ["tree", "blocks", "network"].map((kind) => ({ kind, top: { node: top }, roots: [top] }));
    for (const tree of structure.trees.keys()) subjects.push({ kind: "events", tree });
    return subjects.flatMap((subject) => {
        view.show(structure, subject);
        view.unfoldAll(true);
        const boxes = view.items.filter((each) => each.shape !== "fork" && each.shape !== "way");
        const meet = (a, b) => a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h;
        const faults = boxes.filter((a, i) => !isFinite(a.x + a.y) || boxes.slice(i + 1).some((b) => meet(a, b)));
        return [...faults.map((each) => each.key), ...view.wires.map((it) => it.d).filter((d) => /NaN|undef/.test(d))];
    });
}"""


def test_no_boxes_overlap_in_any_kind_of_diagram(bench):
    names = ("plc", "reactor", "bridge", "bridge-network", "task-system", "common-cause", "feed-pumps", "modes")
    for path in (
        *(EXAMPLES / f"{name}.yaml" for name in names),
        *Path(__file__).parent.glob("released/*/every-form.yaml"),
    ):
        assert bench.settled().evaluate(LAID_OUT, bayrel.load(path).diagram().to_dict()) == [], path


def test_long_work_shows_progress_and_is_cancelled(browser, write):
    path = write("slow.yaml", "nodes: {A: {failure: 'beta(1, 9)'}, B: {failure: 0.5}, Top: {and: [A, B]}}")
    with served(path, "--draws", 10**8) as address, opened(browser, address) as bench:
        bench.page.get_by_text("averaging over the parameters").wait_for()
        bench.page.get_by_role("button", name="Cancel").click()
        assert "Cancelled" in bench.settled().locator("#headline").inner_text()
        quick = [{"verb": "importance", "arguments": {"values": {"A": 0.5}}}]
        lines = request(address, "/ask", body=json.dumps(quick))[1].splitlines()
        assert json.loads(lines[-1])["result"]["probability"] == 0.25 and len(lines) < 20  # it did not wait its turn


def request(address, path, query=None, body=None, **headers):
    parts = urlsplit(address)
    with contextlib.closing(http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)) as connection:
        connection.request(
            "POST" if body else "GET", f"{path}?{parts.query if query is None else query}", body, headers
        )
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_only_its_own_page_is_answered(plant):
    path, address = plant
    port, question = urlsplit(address).port, json.dumps([{"verb": "analyze", "arguments": {}}])
    assert address.startswith(f"http://127.0.0.1:{port}/?token=")
    for page, body in (("/", None), ("/view.js", None), ("/model", None), ("/ask", question)):
        assert request(address, page, body=body, Origin=f"http://127.0.0.1:{port}")[0] == 200
        assert [request(address, page, query, body)[0] for query in ("", "token=", "token=%C3%A9")] == [403] * 3
        assert request(address, page, body=body, Host=f"other.example:{port}")[0] == 403
        assert [request(address, page, body=body, Origin=it)[0] for it in ("http://other.example", "null")] == [403] * 2
    assert [request(address, page)[0] for page in (f"/{path.name}", f"/{path.as_posix()}", "/app.py")] == [404] * 3
    for verb, arguments in (("convert", {}), ("analyze", {"data": path.name}), ("analyze", {"given": 1}), ([], {})):
        assert request(address, "/ask", body=json.dumps([{"verb": verb, "arguments": arguments}]))[0] == 400
    assert request(address, "/ask", body="[{")[0] == 400


def test_bad_input_is_refused_before_anything_is_served(plant, command):
    for words, cause in (
        (["missing.yaml"], "missing.yaml"),
        (["plc.yaml", "--port", urlsplit(plant[1]).port], "cannot listen on port"),
        (["plc.yaml", "--port", 70000], "between 0 and 65535"),
        (["plc.yaml", "--top", "PLK"], 'Did you mean "PLC"'),
        (["plc.yaml", "--time", -1], "negative"),
    ):
        status, output, errors = command("serve", *words, "--no-browser")
        assert (status, output) == (2, "") and cause in errors


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_diagram_has_every_node_and_names_values_as_set_takes_them(path):
    model = bayrel.load(path)
    diagram = model.diagram()
    assert {name: node.states for name, node in diagram.nodes.items() if not node.nested} == dict(model.nodes)
    assert {each.node for node in diagram.nodes.values() for each in node.inputs} <= diagram.nodes.keys()
    assert {name for node in diagram.nodes.values() for name in node.values or ()} <= diagram.values.keys()
    assert str(path) in diagram.files and json.dumps(diagram.to_dict(), allow_nan=False)
    if not diagram.files[1:] and all(each.law is None for each in diagram.values.values()):
        fixed = [(name, each.value) for name, each in diagram.values.items() if each.value is not None]
        same = model.analyze(time=100, values=dict(fixed[:1]), seed=1)
        for name, states in same.results[0].nodes.items():
            assert states == pytest.approx(same.baseline.results[0].nodes[name])
