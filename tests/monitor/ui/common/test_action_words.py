from monitor.events import Action
from monitor.settings import Settings
from monitor.ui.common.action_words import ActionWords


def test_an_unknown_kind_and_a_users_braces_are_told_as_they_are():
    describe = ActionWords(("II",), Settings()).describe
    assert describe(Action(0, "no{e_taken", "x")) == "no{e taken x"
    assert describe(Action(0, "note", "felt {} {0}")) == "Note: felt {} {0}"
