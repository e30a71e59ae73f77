"""The published methods in the real pipeline, and their training."""

import shutil

import numpy as np
import pytest

from classifiers.modelfile import PRETRAINED_DIR, load_model, save_model
from classifiers.registry import PUBLISHED
from monitor.errors import UserError
from monitor.events import Beat
from monitor.pipeline import Pipeline
from monitor.study.papers.published import adapt_to_patient, train_several
from replay import open_record
from replay.wfdb_adapter import read_annotations, write_annotations

FS_HZ = 360


def beats_of(record, classifier, compare=()):
    with open_record(record) as source:
        pipeline = Pipeline(source.info, classifier=classifier, strict=True)
        pipeline.compare(compare)
        events = [event for block in source.blocks() for event in pipeline.push(block)]
    return [event for event in events + pipeline.finish() if isinstance(event, Beat)]


def labels_given_to(symbol, record, beats, labels, after_s=0):
    """Return the label that each reference beat of one kind got; "" if it was missed."""
    marks = read_annotations(record)
    wanted_s = marks.samples[np.array(marks.symbols) == symbol] / FS_HZ
    errors_s = abs(wanted_s[wanted_s >= after_s, None] - [beat.time_s for beat in beats])
    return np.where(errors_s.min(axis=1) <= 0.15, np.array(labels)[errors_s.argmin(axis=1)], "")


def excerpt(data_dir, name, folder, seconds, relabel=None):
    """Copy the start of a record. `relabel(symbol, time_s)` may change or drop each mark."""
    original = data_dir / "mitdb" / name
    folder.mkdir(exist_ok=True)
    shutil.copyfile(original.with_suffix(".dat"), folder / f"{name}.dat")
    signals = original.with_suffix(".hea").read_text().splitlines()[1:3]
    lines = [f"{name} 2 {FS_HZ} {seconds * FS_HZ}", *signals]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
    marks = read_annotations(original)
    kept = [
        (sample, new)
        for sample, symbol in zip(marks.samples, marks.symbols, strict=True)
        if sample < seconds * FS_HZ
        and (new := relabel(symbol, sample / FS_HZ) if relabel else symbol)
    ]
    samples, symbols = [sample for sample, _ in kept], [symbol for _, symbol in kept]
    write_annotations(folder / f"{name}.atr", samples, symbols, [""] * len(kept), FS_HZ)
    return folder / name


def test_each_method_flags_the_pvcs_of_record_119(data_dir):
    record = data_dir / "mitdb" / "119"
    beats = beats_of(record, "adaptive", compare=PUBLISHED)
    for name in PUBLISHED:
        labels = [dict(beat.opinions)[name] for beat in beats]
        pvcs, normals = (labels_given_to(symbol, record, beats, labels) for symbol in "VN")
        assert (len(pvcs), len(normals)) == (444, 1543)
        assert np.mean(pvcs == ("Q" if name == "xwavelet-lvq" else "V")) >= 0.85, name
        assert np.mean(normals != "N") <= 0.15, name


def test_a_chosen_method_gives_the_labels_that_it_shows_when_compared(data_dir, tmp_path):
    record = excerpt(data_dir, "119", tmp_path, 30)
    compared = beats_of(record, "adaptive", compare=PUBLISHED)
    for name in PUBLISHED:
        labels = [beat.label for beat in beats_of(record, name)]
        assert len(set(labels)) > 1
        assert labels == [dict(beat.opinions)[name] for beat in compared], name


@pytest.mark.parametrize("pvcs_until_s", [120, 10], ids=["every PVC", "a few PVCs"])
def test_models_from_two_minutes_work_on_the_next_two(data_dir, tmp_path, pvcs_until_s):
    def relabel(symbol, time_s):
        return (symbol != "V" or time_s < pvcs_until_s) and symbol

    models = train_several(PUBLISHED, [excerpt(data_dir, "119", tmp_path / "mine", 120, relabel)])
    record = excerpt(data_dir, "119", tmp_path / "longer", 240)
    files = [str(tmp_path / f"{model.method}.npz") for model in models]
    for model in models:
        assert model.training_records == ("mine/119",)
        save_model(model, tmp_path / f"{model.method}.npz")

    beats = beats_of(record, "adaptive", compare=files)

    for file in files:
        labels = [dict(beat.opinions)[file] for beat in beats]
        assert np.isin(labels_given_to("V", record, beats, labels, 120), ("V", "Q")).mean() > 0.9, (
            file
        )
        assert np.mean(labels_given_to("N", record, beats, labels, 120) == "N") > 0.9


def test_the_seed_decides_the_model(data_dir, tmp_path):
    records = [excerpt(data_dir, "119", tmp_path, 40)]
    first, again, other = (train_several(["qrs-mlp"], records, seed=s)[0] for s in (3, 3, 4))
    assert first.identity == again.identity != other.identity


def test_adaptation_learns_a_patient_from_five_minutes(data_dir, tmp_path, monkeypatch):
    monkeypatch.delenv("BEDSIDE_DATA")  # the common beats come with the shipped model
    record = excerpt(data_dir, "232", tmp_path, 480)
    save_model(adapt_to_patient(record), tmp_path / "adapted.npz")

    def found(classifier):
        beats = beats_of(record, classifier)
        labels = [beat.label for beat in beats]
        return np.mean(labels_given_to("A", record, beats, labels, after_s=300) == "S")

    assert found(tmp_path / "adapted.npz") > max(0.9, found("stransform-mlp"))


def test_adaptation_ignores_labels_after_five_minutes(data_dir, tmp_path):
    models = [
        adapt_to_patient(excerpt(data_dir, "119", tmp_path / name, 330, relabel))
        for name, relabel in (("true", None), ("false", lambda s, t: s if t < 301 else "F"))
    ]
    general = load_model(PRETRAINED_DIR / "stransform-mlp.npz")
    assert models[0].identity == models[1].identity != general.identity
    assert models[0].training_records == (*general.training_records, "true/119")


def test_training_says_what_is_missing(data_dir, tmp_path):
    healthy = excerpt(data_dir, "119", tmp_path / "a", 20, lambda s, _: s == "N" and s)
    unlabelled = excerpt(data_dir, "119", tmp_path / "b", 20, lambda s, _: s == "+" and s)
    for records, message in (
        ([healthy], "at least one other class"),
        ([unlabelled], "has an annotation"),
        ([], "no records"),
    ):
        with pytest.raises(UserError, match=message):
            train_several(["stransform-mlp"], records)
    with pytest.raises(UserError, match="first five minutes"):
        adapt_to_patient(unlabelled)
