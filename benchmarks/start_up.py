"""A whole warm command on a small model, beside importing NumPy and numba."""

import sys

from measure import BAYREL, EXAMPLES, typical

imports, bridge, help_ = typical(
    [sys.executable, "-c", "import numpy, numba"],
    [*BAYREL, "analyze", EXAMPLES / "bridge.yaml"],
    [*BAYREL, "--help"],
    repeats=11,
)
print(f"imports {imports.seconds:.2f} s; analyze {bridge.seconds:.2f} s; ratio {bridge.seconds / imports.seconds:.2f}")
print(f"--help {help_.seconds:.2f} s")
