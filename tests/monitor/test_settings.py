import pytest

from monitor import Settings, UserError
from monitor.alarm_catalog import outranks


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["hr_low"], "no value"),
        (["hr_lo=40"], "no setting"),
        (["hr_low=fast"], "not a number"),
        (["asystole_s=nan"], "out of range"),
        (["vt_beats=4.5"], "whole number"),
        (["hr_low=130"], "below hr_high"),
        (["hr_low=40", "extreme_brady=45"], "must not be above"),
        (["asystole.enabled=off"], "cannot be switched off"),
        (["vf.priority=low"], "always has high"),
        (["pvc.priority=urgent"], "not a priority"),
    ],
)
def test_nonsense_is_refused_with_its_cause(assignments, words):
    with pytest.raises(UserError, match=words):
        Settings().assigned(assignments)


def test_a_limit_that_is_not_named_makes_way():
    assert Settings().assigned(["hr_high=180"]).extreme_tachy == 180
    assert Settings().assigned(["extreme_brady=60"]).hr_low == 60
    assert Settings().assigned(["pause_s=5"]).asystole_s == 5


def test_settings_survive_json():
    settings = Settings().assigned(["pause_s=2.5", "af.enabled=off", "pvc.priority=medium"])
    assert Settings.from_json(settings.to_json()) == settings != Settings()


def test_chains_run_side_by_side():
    assert outranks("vt", "bigeminy") and outranks("asystole", "pause")
    assert not outranks("bigeminy", "vt") and not outranks("pause", "bigeminy")
