"""One detection on its way to a verdict: which networks are asked, and how long it waits."""

from __future__ import annotations

from classifiers.adaptive import conduction, context, decision, features
from classifiers.adaptive.judge import JUDGES_TIMING, LOOKS_FURTHER, Chances, Judge
from classifiers.adaptive.second_lead import LATEST_PEAK, SecondLead
from classifiers.adaptive.surroundings import LONG_WAIT, QUICK_WAIT
from classifiers.adaptive.tracker import AlignedDetection, Description, Tracker
from dsp.pan_tompkins import Detection
from dsp.units import Floats

PLAINLY_NORMAL = Chances(1.0, 0.0, 0.0, 0.0, 0.0)
_PLAINLY_VENTRICULAR = Chances(0.0, 0.0, 1.0, 0.0, 0.0)
_MAY_BE_CONDUCTED = 0.05
_CHECK_EVERY = 4  # of the beats of a familiar shape, one in so many is still judged in full
# One PVC may hide in a lead, but hardly a run. A fast atrial run can distort one lead's ST segment.
_MOST_HIDDEN_BEATS = 2


class Case:
    """A routine beat needs no network, and a copy of the normal shape only that of timing.

    Most copies of an odd shape whose verdict has long been sure get that verdict. Any other beat
    is described in full, and in the second lead too unless the first leaves no doubt.
    """

    def __init__(
        self, detection: Detection, judge: Judge, tracker: Tracker, second_lead: SecondLead | None
    ) -> None:
        self._judge, self._tracker, self._second_lead = judge, tracker, second_lead
        aligned = self.aligned = tracker.examine(detection)
        conducted = tracker.is_conducted(aligned)
        routine, self._stands_out = conducted and tracker.is_routine(aligned), False
        self.second: AlignedDetection | None = None
        if (
            second_lead
            and judge.feature_set >= LOOKS_FURTHER
            and not second_lead.rests(aligned, calm=routine and tracker.is_calm(aligned))
        ):
            self.second = second_lead.examine(detection)
            self._stands_out = self.second is not None and second_lead.stands_out(self.second)
        self._routine = routine and not self._stands_out
        judges_timing = judge.feature_set >= JUDGES_TIMING
        self._conducted = self._routine or (judges_timing and conducted and not self._stands_out)
        self._familiar = self._familiar_class() if judge.skips_familiar and aligned.is_odd else ""
        self.wait = QUICK_WAIT  # samples after the R peak
        if self._stands_out or not (self._conducted or tracker.is_plain(aligned)):
            self.wait = LONG_WAIT + (LATEST_PEAK if self.second else 0)
        self.features: Floats | None = None
        self.second_description: Description | None = None
        self._description: Description | None = None
        self._second_chances: Chances | None = None
        self.disputed = self._second_shows_conduction = False
        self._sequel_until: int | None = None

    @property
    def waited(self) -> bool:
        return self.wait > QUICK_WAIT

    def ask(self) -> tuple[Description, Chances]:
        """Call this once the wait is over."""
        tracker, aligned = self._tracker, self.aligned
        if self._routine:
            if self.second and self._second_lead:
                self.second_description = self._second_lead.tracker.describe_routine(self.second)
            return tracker.describe_routine(aligned), PLAINLY_NORMAL
        if self._familiar == "V":
            return tracker.describe_familiar(aligned), _PLAINLY_VENTRICULAR
        if self._conducted or self._familiar:
            describe = tracker.describe_familiar if self._familiar else tracker.describe_briefly
            description = self._description = self._description or describe(aligned)
            return description, decision.timed(PLAINLY_NORMAL, self._earliness(description))
        if not (self._description and self.features is not None):
            self._description, self.features = features.describe(tracker, aligned, self.waited)
        if self._sequel_until:
            self.features = features.with_sequel(
                tracker, aligned, self.features, self._sequel_until
            )
        chances = self._judge.chances(self.features, aligned.r_sample)
        # A beat that has not waited is plain in both leads, and one opinion of it is enough.
        if self.waited and not self._second_chances:
            self._ask_second_lead(chances)
        if self._second_chances:
            chances = decision.joined(chances, self._second_chances)
        if self._second_shows_conduction or conduction.is_blocked(aligned, self.features):
            chances = conduction.conducted(chances)
        if (
            self._judge.feature_set >= JUDGES_TIMING
            and chances.normal + chances.early > _MAY_BE_CONDUCTED
        ):
            chances = decision.timed(chances, self._earliness(self._description))
        return self._description, chances

    def wait_for_sequel(self, chances: Chances) -> bool:
        """If these leave a doubt that the next beat may settle, wait for it, once."""
        if self._routine or self._sequel_until or self._judge.feature_set < LOOKS_FURTHER:
            return False
        if not (
            decision.is_timing_doubtful(chances)
            if self._conducted or self._familiar
            else decision.is_doubtful(chances, self._tracker.shape_of(self.aligned))
        ):
            return False
        if not self.waited:
            self.features = None  # they lack what a longer wait shows
        self.wait = context.sequel_wait(self._tracker.sinus_samples)
        self._sequel_until = self.aligned.detection.r_sample + self.wait
        return True

    def _familiar_class(self) -> str:
        familiar, lead = self._tracker.familiar_class(self.aligned), self._second_lead
        if not familiar or self._tracker.template_for(self.aligned).count % _CHECK_EVERY == 0:
            return ""
        differs = lead and self.second and lead.tracker.familiar_class(self.second) != familiar
        return "" if self._stands_out and differs else familiar

    def _ask_second_lead(self, first: Chances) -> None:
        lead, own = self._second_lead, self._tracker.shape_of(self.aligned)
        if (
            lead
            and self.second
            and not decision.is_plain_in_one_lead(first, own, self.second, self._stands_out)
            and lead.has_a_say(self.second)
        ):
            self.second_description, seen = features.describe(lead.tracker, self.second, True)
            second = self._second_chances = self._judge.chances(seen, self.aligned.r_sample)
            self.disputed = conduction.is_disputed(self.aligned, first, self.second, second)
            self._second_shows_conduction = conduction.is_blocked(self.second, seen) or (
                self.disputed and lead.disputed_beats >= _MOST_HIDDEN_BEATS
            )

    def _earliness(self, description: Description) -> float:
        timing = features.describe_timing(
            self._tracker, self.aligned, description, self.features, self._sequel_until
        )
        return self._judge.earliness(timing, self.aligned.r_sample)
