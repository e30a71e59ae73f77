import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QApplication

from devices.simulator import Segment
from monitor.bed.preferences import Display, load_preferences
from monitor.ui.common import theme


def pixels(pixmap):
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), -1, 4)[..., :3].astype(int)


def where(picture, colour):
    """Return the rows and the columns of the pixels that have a colour."""
    return np.nonzero(np.abs(picture - QColor(colour).getRgb()[:3]).max(axis=2) < 12)


def on_screen(sweep):
    """Return what the earlier frames left on the screen, without drawing anything anew."""
    QApplication.processEvents()
    top, corner = sweep.window(), sweep.mapTo(sweep.window(), sweep.rect().topLeft())
    area = corner.x(), corner.y(), sweep.width(), sweep.height() - top.page.advice.height()
    return pixels(top.screen().grabWindow(top.winId()).copy(*area))


@pytest.fixture(autouse=True)
def steady_size(nurse, monkeypatch):
    """A test has no speaker, and the line that says so would take its room at any moment."""
    monkeypatch.setattr(nurse.page.sounder, "update", lambda *_, **__: None)


class PaintedAreas(QObject):
    def __init__(self, widget):
        super().__init__(widget)
        self.shares, self.column_shares = [], []
        widget.installEventFilter(self)

    def eventFilter(self, widget, event):
        if event.type() == QEvent.Type.Paint:
            self.shares.append(sum(rect.width() for rect in event.region()) / widget.width())
            # Qt cuts a slice into bands beside a label, and the sum above counts each of them.
            columns = {x for rect in event.region() for x in range(rect.left(), rect.right() + 1)}
            self.column_shares.append(len(columns) / widget.width())
        return False


@pytest.mark.parametrize(("leads", "keys"), [(2, ""), (1, ""), (2, "I")])
def test_narrow_strips_add_up_to_the_whole_picture(nurse, gated_patient, leads, keys):
    script = [Segment(13), Segment(5, opening="V"), Segment(1.5, artefact="lead_off"), Segment(30)]
    nurse.window.resize(1000, 700)
    nurse.watch(gated_patient(script, "demo", leads=leads))
    for key in keys:
        nurse.press(key)
    nurse.run_to(12)
    sweep = nurse.page.sweep
    areas = PaintedAreas(sweep)
    for step in range(1, 48):
        nurse.run_to(12 + step / 4)
        QApplication.processEvents()
    assert np.median(areas.shares) < 0.15
    built_up = on_screen(sweep)
    whole = pixels(sweep.grab())[: len(built_up), : built_up.shape[1]]
    assert len(where(built_up, theme.TRACE)[0]) > 300
    assert np.count_nonzero(np.abs(built_up - whole).max(axis=2) > 90) < 40


def test_a_new_scale_is_drawn_in_slices(nurse, gated_patient):
    nurse.watch(gated_patient("sinus", leads=1, scale=0.02))
    nurse.run_to(0.5)
    sweep = nurse.page.sweep
    nurse.settle()
    areas, gain = PaintedAreas(sweep), sweep.gain(sweep.rows[0])
    for step in range(2, 17):
        nurse.run_to(step / 2)
        nurse.settle()
    assert sweep.gain(sweep.rows[0]) > gain
    nurse.until(lambda: not sweep._redraw.isActive())
    built_up = on_screen(sweep)
    assert max(areas.column_shares) < 0.9
    whole = pixels(sweep.grab())[: len(built_up), : built_up.shape[1]]
    assert np.count_nonzero(np.abs(built_up - whole).max(axis=2) > 90) < 40


def test_a_pvc_is_set_off_where_it_happened(nurse, gated_patient):
    nurse.watch(gated_patient("pvc", "demo"))
    sweep = nurse.page.sweep
    nurse.run_to(14)
    assert not len(where(pixels(sweep.grab()), theme.LABEL_COLOURS["V"])[0])
    nurse.run_to(19)
    [pvc] = [beat for beat in sweep.excerpt.beats if beat.label == "V"]
    rows, columns = where(pixels(sweep.grab()), theme.LABEL_COLOURS["V"])
    assert np.abs(columns - sweep.ruler.x(pvc.time_s)).max() < 20
    assert rows.min() < sweep.rows[0].top < rows.max()


def test_the_automatic_gain_cuts_off_no_pvc(nurse, gated_patient):
    nurse.watch(gated_patient("tour", "demo"))
    for second in range(50, 72):
        nurse.run_to(second)
    sweep = nurse.page.sweep
    picture = pixels(sweep.grab())[:, sweep.ruler.left_px :]
    for row in sweep.rows:
        for edge in (row.top + 1, row.bottom - 2):
            assert len(where(picture[edge : edge + 1], row.colour)[0]) < 10


def test_noise_that_is_not_analysed_shows_no_labels(nurse, gated_patient):
    nurse.watch(gated_patient([Segment(15), Segment(15, artefact="noise"), Segment(30)], "demo"))
    sweep = nurse.page.sweep
    nurse.run_to(14)
    unanalysed_s = []
    for step in range(29, 55):
        nurse.run_to(step / 2)
        QApplication.processEvents()
        if nurse.page.numerics.content.analysis == "Not analysing beats":
            unanalysed_s.append(step / 2)
    from_s = unanalysed_s[0] - 4  # the stretch that the verdict was about
    band = on_screen(sweep)[sweep.rows[0].top - 22 : sweep.rows[0].top]
    noise = [int(sweep.ruler.x(time_s)) for time_s in np.arange(from_s + 0.2, 27, 0.005)]
    assert not len(where(band[:, noise], theme.LABEL_COLOURS["N"])[0])
    assert not [beat for beat in sweep.excerpt.beats if beat.time_s > from_s and beat.label != "V"]
    captions = [nurse.page.gallery.item(row).text() for row in range(nurse.page.gallery.count())]
    assert "Normal ×1" not in captions
    nurse.run_to(45)
    assert len([beat for beat in sweep.excerpt.beats if beat.time_s > 40]) >= 4


def test_a_long_gap_draws_no_trace(nurse, gated_patient):
    nurse.watch(gated_patient([Segment(5), Segment(400, artefact="signal_lost")], "demo"))
    nurse.run_to(350)
    sweep = nurse.page.sweep
    row = pixels(sweep.grab())[sweep.rows[0].top : sweep.rows[0].bottom, sweep.ruler.left_px :]
    assert not len(where(row, theme.TRACE)[0])


def test_freeze_holds_the_trace_but_not_the_alarms(nurse, gated_patient):
    nurse.watch(gated_patient("asystole", "demo"))
    nurse.run_to(12)
    nurse.click("freeze")
    nurse.run_to(12.5)
    frozen = pixels(nurse.page.sweep.grab())
    nurse.run_to(24)
    assert np.array_equal(pixels(nurse.page.sweep.grab()), frozen)
    assert nurse.page.sweep.view.tag == "FROZEN"
    assert "Asystole" in nurse.page.banner.content.text
    nurse.press("F")
    nurse.until(lambda: nurse.page.sweep.excerpt.end_s == pytest.approx(24))


def test_gain_and_sweep_speed_scale_the_trace_and_are_saved(nurse, gated_patient):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.run_to(15)
    sweep = nurse.page.sweep

    def trace_height_px():
        nurse.page.refresh()
        rows, columns = where(pixels(sweep.grab()), theme.TRACE)
        return np.ptp(rows[(columns > sweep.ruler.left_px) & (rows >= sweep.rows[0].top)])

    nurse.click("display_menu")
    nurse.choose("Gain", "5 mm/mV")
    small_px, sweep_s = trace_height_px(), sweep.ruler.sweep_s
    nurse.press("+")
    assert trace_height_px() == pytest.approx(2 * small_px, abs=4)
    nurse.press("[")
    nurse.press("I")
    nurse.page.refresh()
    assert sweep.ruler.sweep_s == pytest.approx(2 * sweep_s)
    assert sweep.caption(sweep.rows[0]) == "10 mm/mV  ·  12.5 mm/s  ·  Integer bandpass"
    assert load_preferences()[0].display == Display(10, 12.5, "bandpass")
    nurse.until(lambda: len(nurse.actions()) == 4)


@pytest.mark.parametrize("scale", [0.02, 900])
def test_an_uncalibrated_source_fills_its_row_and_claims_no_millivolts(nurse, gated_patient, scale):
    nurse.watch(gated_patient("sinus", leads=1, scale=scale))
    nurse.run_to(15)
    sweep = nurse.page.sweep
    first, second = sweep.rows
    assert "uncalibrated" in sweep.caption(first)
    assert "mV" not in sweep.caption(first)
    assert sweep.caption(second) == "previous sweep"
    rows, columns = where(pixels(sweep.grab())[first.top :], theme.TRACE)
    assert 0.4 < np.ptp(rows) / (first.bottom - first.top) < 1
    assert columns.min() >= sweep.ruler.left_px
