"""Lower a component that is written as `glm(..)` or `periodic_test(..)` to the machine whose chances those are."""

from collections.abc import Callable
from enum import IntEnum

from bayrel._compiler.cells import Turn
from bayrel._compiler.graph import TRUE
from bayrel._compiler.upkeep import UpkeepLowering
from bayrel._dynamics import machine as kinds
from bayrel._dynamics.machine import AT_ONCE, Clock, Law
from bayrel._model.nodes import Component
from bayrel._values.built_ins import Plan
from bayrel._values.values import Values


class _Tested(IntEnum):
    """The states of a tested unit's leaf. It leaves those of a toss at once."""

    WORKING = 0
    TEST_TOSS = 1
    WORKING_IN_TEST = 2
    HIDDEN = 3
    FAILED_IN_TEST = 4
    DETECTION_TOSS = 5
    IN_REPAIR = 6


class BuiltInLowering(UpkeepLowering):
    def _built_in(self, name: str, rule: Component) -> int:
        law = self.values.system.built_ins[name].law
        down = self._glm(name) if law.function == "glm" else self._periodic_test(name)
        return self.graph.any_of([self._toss(down, lambda values: values.built_in_share(name)), *self._triggers(rule)])

    def _toss(self, when: int, chance: Callable[[Values], int]) -> int:
        """Drawn anew each time that `when` comes to hold."""
        yes, no = self.recipes.number(chance), self.recipes.number(lambda values: values.tape.rest(chance(values)))
        return TRUE ^ 1 if yes == 0 else when if no == 0 else self._place(kinds.TOSS, 2, [when], [no, yes])

    def _clock(self, name: str, op: kinds.Op, rate: Callable[[Values], int], is_failure: bool) -> None:
        if number := self.recipes.number(rate):
            self.owners[op[0]] = name
            self._repairs.append(Clock(op, Law("exponential", number, number), is_failure=is_failure))

    def _glm(self, name: str) -> int:
        def argument(index: int) -> Callable[[Values], int]:
            return lambda values: values.expression(values.system.built_ins[name].law.arguments[index])

        at_start = self._place(kinds.DELAY, 2, [TRUE]) ^ 1  # holds for the first round alone
        leaf = self._place(kinds.LEAF, 2, [self._toss(at_start, argument(0))], (0, 1))
        self._clock(name, (leaf >> 1, 0, 1), argument(1), True)
        self._clock(name, (leaf >> 1, 1, 0), argument(2), False)
        return leaf

    def _periodic_test(self, name: str) -> int:
        def of(slot: Callable[[Plan], int]) -> Callable[[Values], int]:
            return lambda values: slot(values.built_in_plan(name))

        def mending(well: bool) -> Callable[[Values], int]:
            def rate(values: Values) -> int:
                tape, plan = values.tape, values.built_in_plan(name)
                return tape.multiply(plan.repair or 0, tape.rest(plan.bad_restart) if well else plan.bad_restart)

            return rate

        plan, (begins, *ends) = self.values.built_in_plan(name), self.values.built_in_schedules(name)
        if plan.repair is None:
            leaf = self._place(kinds.LEAF, table=(0,))
            self._clock(name, (leaf >> 1, 0, 1), of(lambda it: it.rate), True)
            self._appoint(Turn.TEST, begins, [(leaf >> 1, 1, 0)])
            return leaf
        state = _Tested
        leaf = self._place(kinds.LEAF, len(state), table=(-state.HIDDEN, state.WORKING))
        cell, tosses = leaf >> 1, list[int]()

        def entered(toss: _Tested, chance: Callable[[Values], int], no: _Tested, yes: _Tested) -> int:
            """The state that an appointment must give, for the unit to go one of two ways."""
            if (certain := self.values.tape.known[chance(self.values)]) in (0, 1):
                return int(yes if certain else no)
            tosses.append(self._toss(self._where(leaf, toss.__eq__), chance))
            for target, speeds in ((no, (1, 0)), (yes, (0, 1))):
                paces = (*[(1, 1)] * (len(tosses) - 1), speeds)
                self._repairs.append(Clock((cell, int(toss), int(target)), AT_ONCE, paces, is_failure=False))
            return int(toss)

        found = entered(state.DETECTION_TOSS, of(lambda it: it.detection), state.HIDDEN, state.IN_REPAIR)
        passed, failed = (state.WORKING_IN_TEST, state.FAILED_IN_TEST) if ends else (state.WORKING, state(found))
        tested = entered(state.TEST_TOSS, of(lambda it: it.test_failure), passed, failed)
        self._fill(leaf, others=tuple(tosses))
        self.owners[cell] = name
        self._appoint(Turn.TEST_BEGINS, begins, [(cell, int(state.HIDDEN), int(failed)), (cell, 0, tested)])
        for end in ends:
            self._appoint(Turn.TEST_ENDS, end, [(cell, int(passed), 0), (cell, int(failed), found)])
        self._clock(name, (cell, 0, int(state.HIDDEN)), of(lambda it: it.rate), True)
        in_test = cell, int(state.WORKING_IN_TEST), int(state.FAILED_IN_TEST)
        self._clock(name, in_test, of(lambda it: it.test_rate), True)
        self._clock(name, (cell, int(state.IN_REPAIR), 0), mending(True), False)
        self._clock(name, (cell, int(state.IN_REPAIR), int(state.HIDDEN)), mending(False), False)
        is_out = bool(ends) and self.values.tape.known[plan.available] == 0
        return self._where(leaf, lambda value: value >= (state.TEST_TOSS if is_out else state.HIDDEN))
