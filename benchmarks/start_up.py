"""A whole command on a small model, beside importing NumPy; and the first report after installing, beside the second.

python benchmarks/start_up.py [WHEEL]      the second figure needs a wheel, which it installs in a new environment
"""

import os
import sys
import tempfile
import venv
from pathlib import Path

from measure import BAYREL, EXAMPLES, run, typical

imports, bridge, help_ = typical(
    [sys.executable, "-c", "import numpy"],
    [*BAYREL, "analyze", EXAMPLES / "bridge.yaml"],
    [*BAYREL, "--help"],
    repeats=21,
)
print(f"numpy {imports.seconds:.3f} s; analyze {bridge.seconds:.3f} s; ratio {bridge.seconds / imports.seconds:.2f}")
print(f"--help {help_.seconds:.3f} s")

for wheel in sys.argv[1:]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PYTHONPATH", None)
        os.environ["MPLCONFIGDIR"] = str(Path(folder, "matplotlib"))  # as for a user who has never drawn a chart
        venv.create(folder, with_pip=True)
        run(Path(folder, "bin/pip"), "install", Path(wheel).resolve())
        report = [Path(folder, "bin/bayrel"), "report", EXAMPLES / "fire-water.yaml", "-o", "report.html"]
        first, second = (run(*report, cwd=folder).seconds for _ in range(2))
        print(f"first report {first:.2f} s; second {second:.2f} s; ratio {first / second:.2f}")
