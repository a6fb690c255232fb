"""The whole warm command on the largest PWR model, beside that on the bridge."""

from measure import BAYREL, EXAMPLES, public_data, typical

largest = max(public_data("pwr").glob("*.xml"), key=lambda file: file.stat().st_size)
bridge, plant = typical([*BAYREL, "analyze", EXAMPLES / "bridge.yaml"], [*BAYREL, "analyze", largest])
print(
    f"bridge {bridge.seconds:.2f} s; {largest.name} {plant.seconds:.2f} s; ratio {plant.seconds / bridge.seconds:.2f}"
)
