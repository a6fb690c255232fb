"""The report in a browser, and users' names in pages, plots and spreadsheets."""

import csv
import hashlib
import io
import json
import math

import openpyxl
import pytest
from conftest import EXAMPLES, public_data
from lxml import etree

import bayrel

NAMES = ["<b>Pump</b>", "$x$", "=A1", "_" + "a very long name " * 6]
# Each label's box, in the page's coordinates, and that of its figure.
LABELS = """() => [...document.querySelectorAll('svg')].map(svg => [svg, ...svg.querySelectorAll('text')].map(each => {
    const box = each.getBoundingClientRect();
    return [each === svg ? '' : each.textContent, box.left, box.top, box.right, box.bottom];
}))"""


def opened(browser, path, scripts=False):
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True, java_script_enabled=scripts)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.as_uri())
    assert (requests, errors) == ([path.as_uri()], [])
    assert path.stat().st_size < 3e6
    assert page.locator(".card").first.bounding_box()["y"] < 300
    for (_, left, top, right, bottom), *labels in [] if scripts else page.evaluate(LABELS):
        for i, (words, *box) in enumerate(labels):
            assert left - 1 <= box[0] <= box[2] <= right + 1 and top - 2 <= box[1] <= box[3] <= bottom + 2, words
            for other, *its in labels[:i]:
                across, down = (min(box[k + 2], its[k + 2]) - max(box[k], its[k]) for k in (0, 1))
                assert across < 1 or down < 4, (words, other)  # a line's box is taller than its letters
    return page


def odd_model(write):
    nodes = {name: {"life": f"exponential(rate=gamma(shape=2, mean=0.0{i + 1}))"} for i, name in enumerate(NAMES[1:])}
    nodes[NAMES[0]] = {"or": [NAMES[1], {"and": NAMES[2:]}]}
    write("d.csv", "node,tested,failed\n$x$,30,2\n<b>Pump</b>,10,1\n")
    document = {"name": "</title><i>Plant</i>", "time": 10, "time_unit": "$h$", "data": "d.csv", "nodes": nodes}
    return write("m.json", json.dumps(document))


def test_the_page_shows_the_json_and_keeps_names_as_text(browser, command, write, tmp_path):
    model, path = odd_model(write), tmp_path / "r.html"
    status, output, _ = command("report", model, "-o", path, "--seed", 1, "--draws", 2000, "--json")
    found, page = json.loads(output), opened(browser, path)
    parts, words = found["parts"], page.locator("body").inner_text()
    assert (status, found["left_out"]) == (0, {})
    assert parts.keys() == {"analyze", "fit", "importance", "diagnose", "cutsets", "sensitivity", "plan"}
    assert page.locator("i, td b, h1 b").count() == 0
    assert all(name.strip() in words for name in [*NAMES, "</title><i>Plant</i>"])
    assert {*NAMES[:3], "time ($h$)"} <= set(page.locator("svg text").all_text_contents())
    assert hashlib.sha256(model.read_bytes()).hexdigest() in words

    def shown(section, name):
        row = page.locator("section", has=page.locator("h2", has_text=section)).locator("tr", has_text=name).first
        return [float(cell.split(" ±")[0]) for cell in row.locator("td[data-value]").all_inner_texts()]

    top = parts["fit"]["results"][0]["nodes"][NAMES[0]]
    cards = [float(each) for each in page.locator(".card b").all_inner_texts()]
    assert cards == pytest.approx([top["working"]["mean"], top["failed"]["mean"]], rel=5e-3)
    assert shown("What matters", "=A1") == pytest.approx([*parts["importance"]["components"]["=A1"].values()], rel=1e-3)
    assert shown("Cut sets", "$x$") == pytest.approx([parts["cutsets"]["cut_sets"][0]["probability"]], rel=1e-3)
    alone = json.loads(command("importance", model, "--seed", 1, "--draws", 2000, "--json")[1])
    assert alone["components"] == parts["importance"]["components"]


@pytest.mark.parametrize("name", ["plc", "task-system", "bridge-network", "cooling-train", "EQK-BIN3-4"])
def test_no_label_overlaps_or_is_cut_off(browser, tmp_path, name):
    model = bayrel.load(public_data("pwr", f"{name}.xml") if name.isupper() else EXAMPLES / f"{name}.yaml")
    report = model.report(tmp_path / "r.html")
    assert (report.method, report.left_out) == ("exact", {})
    assert opened(browser, tmp_path / "r.html").locator("svg").count() >= 2


def test_the_diagram_pans_folds_and_is_searched_and_a_still_one_prints(browser, tmp_path):
    model = bayrel.load(EXAMPLES / "plc.yaml")
    model.report(tmp_path / "r.html", given="PS1=failed")
    page = opened(browser, tmp_path / "r.html", scripts=True)
    live, still, event = (
        page.locator(".live"),
        page.locator(".still > figure[role=img]"),
        page.locator("[data-node=DI_A]"),
    )
    assert live.is_visible() and not still.is_visible() and not event.count()
    page.get_by_label("Find a node").fill("di_a")
    page.keyboard.press("Enter")
    expected = model.analyze(nodes="DI_A", given="PS1=failed").probability("DI_A")
    assert float(event.locator(".figure").get_attribute("data-value")) == pytest.approx(expected)
    before = event.bounding_box()
    page.mouse.move(before["x"] + 5, before["y"] + 5)
    page.mouse.down()
    page.mouse.move(before["x"] + 65, before["y"] + 5, steps=2)
    page.mouse.up()
    assert event.bounding_box()["x"] == pytest.approx(before["x"] + 60, abs=1)
    page.get_by_role("button", name="Fold all", exact=True).click()
    assert not event.count()
    page.emulate_media(media="print")
    assert still.is_visible() and not live.is_visible()


def test_the_diagram_has_the_event_trees(browser, tmp_path):
    tree = {
        "frequency": 2,
        "sequences": {"S1": {"works": ["Top"], "end": "OK"}, "S2": {"fails": ["Top"], "end": "Loss"}},
    }
    nodes = {"A": {"failure": 0.1}, "B": {"failure": 0.5}, "Top": {"and": ["A", "B"]}}
    bayrel.Model(nodes, event_trees={"Storm": tree}).report(tmp_path / "r.html")
    page = opened(browser, tmp_path / "r.html", scripts=True)
    page.get_by_label("Kind of diagram").select_option(label="Event tree: Storm")
    assert page.locator(".is-tip .figure").all_text_contents() == ["1.9", "0.1"]
    assert page.locator(".is-tip.marked text.start").all_text_contents() == ["S2", "Loss"]


def test_no_name_ends_the_diagrams_script(browser, tmp_path):
    names = ["</script><i>A</i>", "<!--<script>", "__proto__"]
    bayrel.Model({**{name: {"failure": 0.1} for name in names}, "Top": {"or": names}}).report(tmp_path / "r.html")
    page = opened(browser, tmp_path / "r.html", scripts=True)
    assert [each.get_attribute("data-node") for each in page.locator(".live .part").all()] == names
    assert page.locator(".live .part .figure").all_text_contents() == ["0.1"] * 3
    assert (page.locator("i").count(), page.locator("script").count()) == (0, 2)


def test_warnings_stand_apart_from_notes_and_a_changed_design_says_so():
    life = {"life": "exponential(rate=0.1)"}
    nodes = {"A": life, "B": life, "C": {"failure": 0.1}, "Loose": life, "Pair": {"standby": ["A", "B"]}}
    model, page = bayrel.Model({**nodes, "Top": {"or": ["Pair", "C"]}}, time=1), io.BytesIO()
    report = model.report(page, values={"C": 0.2}, force="B=failed")
    shown = etree.HTML(page.getvalue())
    assert report.parts["importance"].probability == pytest.approx(1 - 0.8 * math.exp(-0.1))
    assert "sensitivity" not in report.parts and "C.failure at 0.2, B at failed" in shown.findtext(".//header/p")
    warnings, notes = (
        " ".join(shown.xpath(f"//div[contains(@class, '{it}')]//li/text()")) for it in ("warnings", "notes")
    )
    assert "no gate uses" in warnings and "no gate uses" not in notes
    assert "dynamic module" in notes and "dynamic module" not in warnings


def test_names_stay_text_in_plots_and_spreadsheets(command, write, tmp_path):
    words = ["importance", odd_model(write), "--seed", 1, "--draws", 800]
    found = json.loads(command(*words, "--json", "--plot", tmp_path / "p.svg", "--table", tmp_path / "t.xlsx")[1])
    assert {"$x$", "=A1"} <= {each.text for each in etree.parse(tmp_path / "p.svg").iter("{*}text")}
    rows = {row[0].value: row for row in openpyxl.load_workbook(tmp_path / "t.xlsx").worksheets[0]}
    assert (rows["=A1"][0].data_type, rows["component"][2].value) == ("s", "standard error of Birnbaum")
    expected = found["components"]["=A1"]["birnbaum"], found["errors"]["=A1"]["birnbaum"]
    assert [cell.value for cell in rows["=A1"][1:3]] == pytest.approx(expected, rel=1e-14)
    command(*words, "--table", tmp_path / "t.csv", "--plot", tmp_path / "p.png")
    saved = {row[0]: row for row in csv.reader((tmp_path / "t.csv").read_text().splitlines()) if row}
    assert float(saved["'=A1"][1]) == expected[0]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_plots_hold_the_results_numbers():
    model = bayrel.load(EXAMPLES / "plc.yaml")
    for times, state, scale in (([1e5, 4e5], "working", "linear"), ([10, 1000], "failed", "log")):
        result = model.analyze(time=times)
        axes = result.plot().axes[0]
        assert (axes.get_xlabel(), axes.get_yscale()) == ("time (h)", scale)
        assert axes.lines[0].get_ydata() == pytest.approx([result.probability("PLC", state, each) for each in times])
    result = bayrel.load(EXAMPLES / "task-system.yaml").analyze(demand=82)
    x, y = result.plot().axes[0].lines[0].get_data()
    assert [met for level, met in zip(x, y, strict=True) if level < 82][-1] == pytest.approx(
        result.results[0].demand[82]
    )


def test_a_posterior_is_drawn_beside_its_prior_and_its_own_data():
    axes = bayrel.load(EXAMPLES / "two-components.yaml").fit(seed=1).plot("C1").axes[0]
    means = {line.get_label(): (line.get_xdata() @ line.get_ydata()) / line.get_ydata().sum() for line in axes.lines}
    assert means == pytest.approx({"all data": 0.734, "its own data alone": 12 / 16, "prior": 0.5}, abs=0.008)


def test_notebooks(write):
    model = bayrel.load(odd_model(write))
    for shown in (model, model.analyze(seed=1, draws=800)):
        assert "&lt;b&gt;Pump&lt;/b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
    assert model.plot(draws=800)._repr_png_()[0].startswith(b"\x89PNG")
