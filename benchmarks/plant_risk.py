"""`risk` of the eight PWR files as one plant, with every event's importance, beside `analyze` of them one by one."""

import json
import re
import resource
import statistics
import tempfile
from pathlib import Path

from lxml import etree
from measure import BAYREL, public_data, run

REPEATS = 3


def mended(path, folder):
    """As published, EQK-BIN4-5 names two gates that it does not define, and is refused. The other files have neither
    input there, so its copy drops them."""
    text = path.read_text()
    for name in set(re.findall(r'<gate name="(\w+)"/>', text)) - set(re.findall(r'<define-gate name="(\w+)"', text)):
        text = text.replace(f'<gate name="{name}"/>', "")
    (folder / path.name).write_text(text)
    return folder / path.name


def frequency_flags(path):
    """In these files, the basic event with an initiator's number holds its yearly frequency."""
    root = etree.parse(path)
    name = root.find("define-initiating-event").get("name")
    value = root.find(f".//define-basic-event[@name='BE{name.removeprefix('INIT')}']/float").get("value")
    return "--frequency", f"{name}={value} /year"


def cpu_seconds(*commands):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    outputs = [json.loads(run(*BAYREL, *each, "--json").output) for each in commands]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, outputs


with tempfile.TemporaryDirectory() as folder:
    files = [mended(path, Path(folder)) for path in sorted(public_data("pwr").glob("*.xml"))]
    plant = ["risk", *files, "--group", "CD=*", *(word for path in files for word in frequency_flags(path))]
    turns = [(cpu_seconds(plant), cpu_seconds(*(["analyze", path] for path in files))) for _ in range(REPEATS)]
together, apart = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
(_, (result,)), _ = turns[-1]
print(
    f"{len(files)} files: {result['method']}; {len(result['sequences'])} sequences; {len(result['components'])} "
    f"importances; {8760 * result['frequency']:.4g} a year"
)
print(f"CPU: risk {together:.2f} s; analyze one by one {apart:.2f} s; ratio {together / apart:.2f}")
