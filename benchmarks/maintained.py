"""Maintained systems, each written once and solved by bayrel, RePyability and Storm.

A system is a series of groups, of which each needs so many of its units.
"""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple


class Unit(NamedTuple):
    mean_life: float  # with a shape, the Weibull scale
    mean_repair: float = 0.0
    shape: float | None = None
    test_interval: float | None = None
    replace_at_age: float | None = None

    def node(self):
        shape, mean = self.shape, self.mean_life
        node = {"life": f"weibull(shape={shape}, scale={mean})" if shape else f"exponential(mean={mean})"}
        node |= {"repair": f"exponential(mean={self.mean_repair})"} if self.mean_repair else {}
        return node | {key: getattr(self, key) for key in ("test_interval", "replace_at_age") if getattr(self, key)}

    def spec(self):
        from surpyval import Exponential, Weibull

        shape, mean = self.shape, self.mean_life
        spec = {
            "reliability": Weibull.from_params([mean, shape]) if shape else Exponential.from_params([1 / mean]),
            "repairability": Exponential.from_params([1 / self.mean_repair]) if self.mean_repair else "instant",
        }
        spec |= {"inspection": {"interval": self.test_interval}} if self.test_interval else {}
        return spec | ({"preventive": {"interval": self.replace_at_age}} if self.replace_at_age else {})


class Case(NamedTuple):
    title: str
    time: float
    groups: list[tuple[int, list[Unit]]]
    beta: float = 0.0  # of the first group
    has_one_crew: bool = False

    @property
    def names(self):
        return [[f"U{g}_{i}" for i in range(len(units))] for g, (_, units) in enumerate(self.groups)]

    @property
    def units(self):
        return {
            name: unit
            for names, (_, units) in zip(self.names, self.groups, strict=True)
            for name, unit in zip(names, units, strict=True)
        }

    def by_bayrel(self):
        import bayrel

        gates = {f"G{g}": {"k_of_n": self.groups[g][0], "of": names} for g, names in enumerate(self.names)}
        more = {"common_causes": {"Shared": {"members": self.names[0], "beta": self.beta}}} if self.beta else {}
        more |= {"crews": {"Crew": {"members": list(self.units), "size": 1}}} if self.has_one_crew else {}
        nodes = {name: unit.node() for name, unit in self.units.items()} | gates | {"Top": {"series": list(gates)}}
        found = bayrel.Model(nodes, **more).availability(time=self.time, seed=1)
        keys = ("unavailability", "mean_unavailability", "expected_failures", "unreliability")
        return {key: getattr(found.at(), key) for key in keys} | {
            "long-run unavailability": found.long_run.unavailability,
            "long-run frequency": found.long_run.frequency,
        }

    def by_repyability(self):
        """Its exact and numerical figures. It has no unreliability under repair but by simulation."""
        from repyability import BetaFactor, CCFGroup, PerfectReliability, RepairableRBD

        joints = ["in", *(f"G{g}" for g in range(len(self.groups)))]
        edges = [
            edge for g, names in enumerate(self.names) for n in names for edge in ((joints[g], n), (n, joints[g + 1]))
        ]
        system = RepairableRBD(
            [*edges, (joints[-1], "out")],
            {name: unit.spec() for name, unit in self.units.items()} | dict.fromkeys(joints[1:], PerfectReliability),
            k={joint: needs for joint, (needs, _) in zip(joints[1:], self.groups, strict=True)},
            repair_crews=1 if self.has_one_crew else None,
            ccf_groups=[CCFGroup(self.names[0], BetaFactor(self.beta))] if self.beta else None,
        )
        return {
            "unavailability": float(system.point_unavailability(self.time)),
            "mean_unavailability": float(system.mission_unavailability(self.time)),
            "expected_failures": float(system.expected_failures(self.time)),
            "long-run unavailability": system.mean_unavailability(),
            "long-run frequency": system.system_failure_frequency(),
        }

    @property
    def is_small_chain(self):
        return len(self.units) < 10 and not any(each.shape or each.test_interval for each in self.units.values())

    def _as_prism(self):
        """A unit's variable is 0 while it works, and then its place in the queue for repair."""
        names, units = list(self.units), self.units
        place = "1" + "".join(f"+({name}>0?1:0)" for name in names) * self.has_one_crew
        down = "|".join(
            "+".join(f"({name}=0?1:0)" for name in own) + f"<{needs}"
            for own, (needs, _) in zip(self.names, self.groups, strict=True)
        )
        lines = [f"{name}: [0..{len(names) + 1}];" for name in names]
        for name, unit in units.items():
            own = 1 - self.beta * (name in self.names[0])
            lines.append(f"<> {name}=0 -> {own / unit.mean_life!r}: ({name}'={place});")
            moved = "&".join(f"({each}'=max(0,{each}-1))" for each in (names if self.has_one_crew else [name]))
            lines.append(f"<> {name}=1 -> {1 / unit.mean_repair!r}: {moved};")
        if self.beta:
            struck = "&".join(f"({name}'=1)" for name in self.names[0])
            lines.append(f"<> true -> {self.beta / units[names[0]].mean_life!r}: {struck};")
        return "\n".join(
            ["ctmc", "module plant", *lines, "endmodule", f'label "down" = {down};', f"rewards {down}: 1; endrewards"]
        )

    def by_storm(self):
        import stormpy

        asked = {
            "unavailability": f'P=? [F[{self.time},{self.time}] "down"]',
            "mean_unavailability": f"R=? [C<={self.time}]",
            "unreliability": f'P=? [F<={self.time} "down"]',
            "long-run unavailability": 'LRA=? ["down"]',
        }
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "plant.sm")).write_text(self._as_prism())
            program = stormpy.parse_prism_program(str(path))
        questions = stormpy.parse_properties(";".join(asked.values()), program)
        chain = stormpy.build_model(program, questions)
        found = [
            stormpy.model_checking(chain, each).get_finite_value_vector()[chain.initial_states[0]] for each in questions
        ]
        return dict(zip(asked, [found[0], found[1] / self.time, *found[2:]], strict=True))


_UNLIKE = [Unit(1000, 10), Unit(500, 50), Unit(500, 20)]
_WEARING = [Unit(1000, 24, 2.5), Unit(1500, 48, 1.8)]
CASES = [
    Case("One unit and a pair, repaired", 500, [(1, _UNLIKE[:1]), (1, _UNLIKE[1:])]),
    Case("2 of 3 with one crew", 500, [(2, _UNLIKE)], has_one_crew=True),
    Case("A repaired pair with a common cause", 5000, [(1, [Unit(2000, 24)] * 2)], beta=0.1),
    Case("2 of 3, tested, with a common cause", 40_000, [(2, [Unit(4e5, test_interval=8760)] * 3)], beta=0.1),
    Case(
        "A pair, tested and then repaired", 40_000, [(1, [Unit(1e5, 24, test_interval=each) for each in (2190, 8760)])]
    ),
    Case("A Weibull pair, repaired", 5000, [(1, _WEARING)]),
    Case("A Weibull pair, replaced by age", 5000, [(1, [each._replace(replace_at_age=600) for each in _WEARING])]),
    Case(
        "50 repaired pairs in series",
        8760,
        [(1, [Unit(1e4 * math.exp(i / 50), 8 + i), Unit(2e4 + 100 * i, 24)]) for i in range(50)],
    ),
]
