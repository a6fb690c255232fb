"""Returns and service records as quality engineers keep them, and the slips that would give a wrong life."""

import pytest

import bayrel

LIFE = {"life": "weibull(shape=2, scale=lognormal(median=100, error_factor=10))"}
REPAIRED = {**LIFE, "repair": 0, "repair_to": "old"}


@pytest.fixture
def life(write):
    return lambda text, **options: bayrel.life(write("d.csv", text), laws=["exponential"], **options)


@pytest.fixture
def read(write):
    def read(text, node=LIFE, mapping=None, **keys):
        model = bayrel.Model({"Fan": node}, time=10, time_unit="day", **keys)
        return model._study(write("d.csv", text), mapping or {}).belief.observations

    return read


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Ship Date,Return Date\n1/1/2024,1/31/2024\n1/1/2024,2/15/2024\n1/1/2024,", {"last_seen": "3/31/2024"}),
        ("Serial,Failed,Age (days)\na,2024-01-31,30\nb,2024-02-15,45\nc,,90", {}),
        ("Serial,Return date,Days in service\na,2024-01-31,30\nb,2024-02-15,45\nc,,90", {}),
        (
            "Shipped,Installed,Failed,Last seen,Age\n"
            + "".join(f"2023-06-01,2024-01-01,{day},2024-03-31,90\n" for day in ("2024-01-31", "2024-02-15", "")),
            {},
        ),
    ],
    ids=["shipped and returned", "ages and dates", "ages and returns", "ages up to today"],
)
def test_dates_of_return_tell_the_failures(life, text, columns):
    found = life(text, columns=columns)
    assert (found.failures, found.suspensions) == (2, 1)
    assert found.laws["exponential"].maximum_likelihood.parameters["rate"] == pytest.approx(2 / 165, rel=1e-3)


@pytest.mark.parametrize(
    ("numbers", "units"),
    [
        ([1, 2, 3, 4, 1, 2, 3], 7),
        ([1, 2, 3, 5, 6, 7], 6),
        ([9, 2, 14, 5, 1, 7, 30, 3, 11, 4], 10),
        ([1, 2, 1, 1, 9], 14),
    ],
    ids=["anew in each group", "with a gap", "sorted", "counts"],
)
def test_row_numbers_are_no_counts(life, numbers, units):
    rows = "".join(f"{number},{10 + i},F\n" for i, number in enumerate(numbers))
    assert life(f"No.,time,status\n{rows}").failures == units


@pytest.mark.parametrize(
    ("text", "columns", "warning"),
    [
        ("installed,failed\n2024-01-01,2024-05-01\n2024-01-01,", {"last_seen": "2024-03-31"}, "later than 2024-03-31"),
        ("Days,Complaint\n30,leak\n45,noise\n90,", {}, "EVERY row was taken as a failure"),
        ("Machine,time,status\nM1,30,F\nM1,45,F\nM1,90,S\nM2,90,S", {}, 'labels repeat in "Machine"'),
    ],
)
def test_a_likely_slip_gets_a_warning(life, text, columns, warning):
    assert warning in "\n".join(life(text, columns=columns).warnings)


def test_repairs_of_a_node_with_no_repair(read):
    text = "unit,time,status\nM1,30,F\nM1,45,F\nM2,90,S"
    assert "labels repeat" in read(text).warnings[0]
    assert not read(text, REPAIRED).warnings


def test_times_between_failures_are_not_taken_for_ages(read):
    with pytest.raises(bayrel.InputError, match="total age"):
        read("unit,TBF,status\nM1,30,F\nM1,15,F", REPAIRED, {"columns": {"time": "TBF"}})


def test_an_age_beside_a_start_and_a_stop(life):
    with pytest.raises(bayrel.InputError, match='the time may be "age"'):
        life("start,stop,event,age\n0,50,1,61\n5,20,0,48")
    assert life("start,stop,event,age\n100,150,1,50\n105,120,0,15").kaplan_meier[0].time == 50


def test_a_covariate_under_a_longer_name_is_not_left_out(read):
    node, text = {"life": "exponential(rate=temp * uniform(0, 1))"}, "Temperature,time,status\n85,30,F\n105,9,F"
    with pytest.raises(bayrel.InputError, match="--column temp=Temperature"):
        read(text, node, covariates={"temp": 40})
    assert read(text, node, {"columns": {"temp": ""}}, covariates={"temp": 40}).counts


def test_unknown_headings_of_dates_get_their_mapping(life):
    with pytest.raises(bayrel.InputError, match="--column installed=Einbau --column failed=Ausfall"):
        life("Nr;Einbau;Ausfall\nA1;13.01.2024;20.05.2024\nA2;14.01.2024;21.05.2024")
