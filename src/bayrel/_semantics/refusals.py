"""What bayrel refuses on purpose in a sound model, each with its remedy. The manual's table is made from this."""

from enum import Enum
from typing import Any

from bayrel._errors import InputError, Place

_FAILURE = (
    "`diagnose`, `importance`, `cutsets`, `sensitivity`, `allocate`, `plan`, `availability`, `sil`, `optimize`, "
    "`analyze --mttf`, `--hazard`, `--life`"
)
_ANY = "any"


class Refusal(Enum):
    NO_FAILURE = (
        "A top whose states have no order",
        _FAILURE,
        'List its "failed_states", or name the state with --top NODE=STATE',
    )
    SEVERAL_TOPS = "A model with several tops", f"{_FAILURE}, `plot`", "Choose one with --top"
    NO_LEVELS = "A demand on a top without performance levels", _ANY, "Choose a top that has them with --top"
    NO_TIME = "Something that ages, and no mission time", _ANY, 'Give --time, or "time:" in the model'
    IMPRECISE = (
        "An imprecise prior",
        "all but `bounds`, `check`, `convert` and `report`",
        'Use the command "bounds"',
    )
    IMPRECISE_EVIDENCE = "Evidence in a model with imprecise priors", "`report`", "Write one prior, or drop --given"
    NOTHING_UNCERTAIN = (
        "A model with no uncertain parameter of the fleet",
        "`plan`",
        "Write a prior, such as beta(1, 9), in place of a number",
    )
    TOP_GIVEN = "Evidence on the top", "`importance`", 'Use "diagnose" to see what has failed with it'
    LATER_EVIDENCE = (
        "Evidence from after the mission time",
        "`diagnose`, `importance`, `plot`, `report`",
        'Give a later --time, or use "analyze"',
    )
    UNDATED_EVIDENCE = (
        "Evidence on an ageing node with no time, or several",
        "`availability`, `analyze --mttf`, `--hazard`, `--life`",
        "Say when it was seen, as in NODE=STATE@TIME",
    )
    EVIDENCE_IN_AVERAGE = (
        "Evidence on an ageing node, in an average over time",
        "`sil`, `optimize`",
        "Hold it in that state with --force, or give evidence on what does not age",
    )
    NO_HISTORY = (
        "A chance written with `t`, or a table of lives or of chances whose parents age, where its history counts: "
        "under a dynamic gate, or where the top can recover",
        _ANY,
        'Model it with a "life" or "modes", and gates or a dependency',
    )
    NO_PAST = (
        "Earlier evidence on a coverage or noise that depends on time, or on an ageing common-cause group of more "
        "than eight members",
        "any with `@T`",
        "Give the evidence on its inputs, or use a constant coverage or a beta factor",
    )
    SHOCK_WITHOUT_RATE = (
        "A common cause of maintained members that wear out, or one that splits a life's probability where its "
        "history counts",
        _ANY,
        'Use a constant rate and "split: hazard", or write the common cause as a trigger of a dependency',
    )
    NOT_RESTRAINABLE = (
        "A restriction on a node with a fixed probability, maintenance, a trigger or a common cause; or on "
        "wear-out, unless it is a component that waits its turn",
        _ANY,
        'Use plain constant rates there, or a "pand" or "standby" gate',
    )
    MIXED_DORMANCY = "A spare that waits in groups of different dormancy", _ANY, 'Give it a "dormancy" of its own'
    ONLY_SIMULATED = (
        "A dynamic module that can only be simulated",
        "`bounds`, `plan`, `sensitivity`, `allocate`, `convert`, and any with data on its gates",
        "Constant rates, or fewer members, give an exact solution; data on single components need none",
    )
    ORDERED_CUT_SETS = (
        "A dynamic module that feeds the top through several of its nodes",
        "`cutsets`",
        'Use "importance" or "diagnose", or ask about a gate below with --top',
    )
    EVIDENCE_IN_CUT_SETS = (
        "Evidence from earlier, or on anything but an independent component",
        "`cutsets`",
        'Hold it in that state with --force, or use "diagnose"',
    )
    LARGE_GROUP_CUT_SETS = (
        "A common-cause group of more than eight members",
        "`cutsets`",
        "Use a beta factor, or smaller groups",
    )
    NO_MEAN_LIFE = (
        "A top whose chance of failure falls as time passes, or rises too slowly to have a mean",
        "`analyze --mttf`",
        "Ask for the reliability at a time",
    )
    NO_HAZARD = (
        "The hazard of a level that is one unit's, or has no `per_unit` parameter of its own",
        "`analyze --hazard`",
        "Ask for the chance of failure at some times, or for --life",
    )
    NO_CONSTANT_RATE = (
        "An exposure of anything but constant rates, or a series of independent ones",
        "any with data",
        "Enter lifetimes or counts",
    )
    NO_LIFETIME = "Lifetimes of a node that does not age", "any with data", 'Give it a "life", or enter counts'
    UNREACHABLE = (
        "A target that no improvement of the free components reaches",
        "`allocate`",
        "Lower the target, or change the design",
    )
    FAILURES_HELP = (
        "A target that one factor on all components misses, since some failures help",
        "`allocate`",
        "Hold those with --fixed, or give --cost",
    )
    UNCERTAIN_TABLES = (
        "Statements that bear on uncertain parameters or simulated parts",
        "`elicit`",
        "Give those nodes numbers to start from",
    )
    NO_EVENT_TREES = "A model without event trees", "`risk`", 'Write them under "event_trees:"'
    NO_FREQUENCY = (
        "Imported event trees of which only some have a frequency",
        "`risk`",
        'Give the others one with --frequency TREE=VALUE or under "frequencies:", or choose trees with --tree',
    )
    EVIDENCE_UNDER_FORCE = (
        "Evidence that an event tree's force bears on through a table, a dependency, a noisy or covered gate, or a "
        "dynamic module",
        "`risk`, `analyze`",
        "Give the evidence on its inputs, or hold it with --force",
    )
    NOT_IN_FORMAT = "A model that Galileo cannot hold", "`convert`", "Convert to .xml or .bif to freeze it"

    def __init__(self, what: str, commands: str, remedy: str) -> None:
        self.what, self.commands, self.remedy = what, commands, remedy

    def error(self, cause: str, place: Place | None = None) -> "RefusedError":
        return RefusedError(self, cause, place)


class RefusedError(InputError):
    def __init__(self, refusal: Refusal, cause: str, place: Place | None) -> None:
        super().__init__(f"{cause}. {refusal.remedy}", place)
        self.refusal, self._parts = refusal, (cause, place)

    def __reduce__(self) -> tuple[Any, ...]:
        return RefusedError, (self.refusal, *self._parts)
