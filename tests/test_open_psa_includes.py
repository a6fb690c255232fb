"""XInclude in Open-PSA files."""

import pytest

import bayrel

DATA = '<define-basic-event name="a"><float value="{}"/></define-basic-event>'
PART = (
    '<opsa-mef><define-fault-tree name="other"><define-gate name="g"><basic-event name="a"/></define-gate>'
    f"</define-fault-tree><model-data>{DATA.format(0.1)}</model-data>\n"
    f"<model-data>{DATA.format(0.2)}</model-data></opsa-mef>"
)


@pytest.fixture
def including(write):
    def load(attributes, part=PART, inside="model-data"):
        write("part.xml", part)
        main = (
            '<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude"><define-fault-tree name="F"><define-gate name="top">'
            '<basic-event name="a"/></define-gate></define-fault-tree>\n'
            f'<{inside}><xi:include href="part.xml" {attributes}/></{inside}></opsa-mef>'
        )
        return bayrel.load(write("m.xml", main))

    return load


@pytest.mark.parametrize(
    ("pointer", "expected"),
    [
        ("element(/1/2)", 0.1),
        ("element(/1/3/1)", 0.2),
        ("element(/1/9) element(/1/3)", 0.2),
        ("xpointer(/opsa-mef/model-data[1])", 0.1),
        ("xpointer(/opsa-mef/model-data[last()]/node())", 0.2),
        ("xpointer(//model-data[2]/define-basic-event[@name='a'] | /opsa-mef/nothing)", 0.2),
    ],
)
def test_only_what_is_pointed_at_is_included(pointer, expected, including):
    model = including(f'xpointer="{pointer}"')
    assert list(model.tops) == ["top"]
    assert model.analyze().probability("top") == pytest.approx(expected)


def test_an_included_file_may_be_one_definition(including):
    assert including("", DATA.format(0.3)).analyze().probability("top") == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("attributes", "inside", "cause"),
    [
        ('xpointer="xpointer(/opsa-mef/nothing)"', "model-data", "selects nothing in part.xml"),
        ('xpointer="xpointer(//*[count(*) = 1])"', "model-data", "is not supported"),
        ('xpointer="data"', "model-data", 'xpointer="data" is not supported'),
        ('xpointer=""', "model-data", "xpointer"),
        ('parse="text"', "model-data", "is not supported"),
        ("", "members", "not in <members>"),
    ],
)
def test_what_cannot_be_honoured_is_refused(attributes, inside, cause, including):
    with pytest.raises(bayrel.InputError, match=cause) as caught:
        including(attributes, inside=inside)
    assert caught.value.line == 2
