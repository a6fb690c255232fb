"""How each component is repaired, tested and replaced, with numbers for its parameters."""

from collections import defaultdict

from agreement.reference.values import Law, is_law, value

# The order within one instant. What comes back does so before anything goes down for a test that takes time.
BEFORE, TEST_ENDS, REPLACEMENT, TEST, LONG_TEST, AFTER = range(6)
DETECTED, HIDDEN, LATENT = "found at once", "found by a test", "never found"


def instant(time):
    """Rounded, so that fixed times which should meet do."""
    return round(time, 11)


class Upkeep:
    """`kinds` has the chance of each kind of failure, and `visits` the components of each schedule."""

    def __init__(self, design, scope):
        self.repairs, self.kinds, self.age_limits, self.visits = {}, {}, {}, defaultdict(list)
        self.prices = {
            (node.name, key): value(price, scope)
            for node in design.nodes.values()
            for key, price in node.written.get("costs", {}).items()
        }
        self.downtime_cost = value(design.document.get("downtime_cost", 0), scope)
        crews = design.document.get("crews", {}).values()
        self.crews = {name: (crew["members"], crew.get("size", 1)) for crew in crews for name in crew["members"]}
        for node in design.nodes.values():
            if node.is_maintained:
                self._add(node.name, node.written, scope)

    def _add(self, name, written, scope):
        if "repair" in written:
            self.repairs[name] = (Law if is_law(written["repair"]) else value)(written["repair"], scope)
        detected = value(
            written.get("diagnostic_coverage", "repair" in written and "test_interval" not in written), scope
        )
        tested = value(written.get("test_coverage", 1), scope)
        self.kinds[name] = {DETECTED: detected, HIDDEN: (1 - detected) * tested, LATENT: (1 - detected) * (1 - tested)}
        if "replace_at_age" in written:
            self.age_limits[name] = written["replace_at_age"]
        if every := written.get("replace_every"):
            self.visits[REPLACEMENT, every, every].append(name)
        if every := written.get("test_interval"):
            first, duration = written.get("first_test", every), written.get("test_duration")
            self.visits[LONG_TEST if duration else TEST, first, every].append(name)
            if duration:
                self.visits[TEST_ENDS, first + duration, every].append(name)

    def is_instant(self, name):
        return not self.repairs.get(name)

    def needs_no_work(self, name):
        """Even a repair that takes no time waits for its crew."""
        return self.is_instant(name) and name not in self.crews

    def repair_time(self, name, rng):
        repair = self.repairs.get(name, 0.0)
        return repair.draw(rng) if isinstance(repair, Law) else repair

    def cost(self, counts, downtime):
        return sum(price * counts[key] for key, price in self.prices.items()) + self.downtime_cost * downtime
