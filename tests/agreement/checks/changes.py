"""Changed values, against the edited document."""

import copy

import bayrel
from agreement.editing import edited
from agreement.reference.design import COMPONENTS
from agreement.reference.values import UnspecifiedError
from agreement.trial import SAMPLING, Number, number

_STEP = 1e-3


def sensitivity(trial):
    result = trial.ask("sensitivity")
    trial.equal("the top", "P", number(result.probability, result.probability_error), trial.failure_chance())
    for name, effect in result.parameters.items():
        # A value in place of a distribution is another model, so its differences are no measure of the slope.
        if effect.variance_share is not None or name in ("u", "v", "w") or name.startswith("own"):
            continue
        with trial.cell("a changed value"):
            changed = round(0.8 * effect.value, 6)
            found = trial.failure_chance(values={name: changed})
            if not trial.tables:  # data are of the design as it was, so the edited file would be fitted anew
                expected = trial.failure_chance(bayrel.Model(**edited(trial.document, name, changed)))
                trial.equal("values against the edited file", f"{name} at {changed}", found, expected)
            if result.method == "exact":
                (point,) = trial.ask("sensitivity", sweep={name: [changed]}).sweeps[name]
                trial.equal("a sweep against values", f"{name} at {changed}", number(point.probability), found)
                _compare_derivative(trial, name, effect)


def _compare_derivative(trial, name, effect):
    """Downward, since a share of 1 cannot grow. Relative to the value, so that one tolerance serves all."""
    at, near, far = (trial.failure_chance(values={name: effect.value * (1 - k * _STEP)}).value for k in range(3))
    slope = (3 * at - 4 * near + far) / (2 * _STEP)
    if effect.derivative is not None:
        found = Number(1 + effect.derivative * effect.value)
        trial.equal(
            "a derivative against differences", f"1 + {name} times its derivative", found, Number(1 + slope), 2e-4
        )


def allocate(trial):
    """The answer, put back into the document, meets the target."""
    present = trial.failure_chance()
    if not 0.02 < present.value < 0.98:
        return
    target = round(1 - 0.9 * present.value, 4)
    result = trial.ask("allocate", target)
    trial.equal("the top", "P", number(result.present_failure, result.error), present)
    document = copy.deepcopy(trial.document)
    for name, needed in result.components.items():
        if not needed.held:
            _put_back(trial, document["nodes"][name], needed)
    if trial.tables:
        raise UnspecifiedError("an allocation put back into a model whose data are of the old design")
    reached = trial.failure_chance(bayrel.Model(**document))
    trial.equal("put back", "the top's failure", reached, number(1 - target, result.error), 1e-4)


def _put_back(trial, written, needed):
    if needed.life or needed.modes:
        written |= {"life": needed.life} if needed.life else {"modes": dict(needed.modes)}
    elif needed.transitions:
        written["transitions"] = [
            old | {"rate": new["rate"]} for old, new in zip(written["transitions"], needed.transitions, strict=True)
        ]
    elif written.keys() & {"life", "modes", "transitions"}:
        raise UnspecifiedError("how to write an allocation for a life that is uncertain")
    elif needed.probabilities:
        written["probabilities"] = [needed.probabilities[str(state)] for state in written["states"]]
    elif trial.design.has_memory and isinstance(
        written.get("failure", written.get("reliability", written.get("level"))), str
    ):
        raise UnspecifiedError("how to write an allocation for a probability that changes with time")
    else:
        for form in (*COMPONENTS, "limit", "noise", "falling"):
            written.pop(form, None)
        written["failure"] = needed.failure


def elicit(trial):
    """A statement about one plain probability is met by the model that comes back."""
    members = {name for group in trial.design.groups.values() for name in group["members"]}
    for name, written in trial.document["nodes"].items():
        if isinstance(written.get("failure"), float) and name not in members and not trial.design.dependencies:
            state = trial.design.nodes[name].states[1]
            result = trial.model.elicit({"node": [name], "state": [state], "probability": [0.125]}, **SAMPLING)
            expected = trial.failure_chance(bayrel.Model(**edited(trial.document, f"{name}.failure", 0.125)))
            trial.equal("elicited", f"the top with {name} at 0.125", trial.failure_chance(result.model), expected, 1e-5)
            return
