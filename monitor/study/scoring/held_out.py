"""Chooses, for each record of a study, the models to analyse it with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from classifiers.adaptive.judge import METHOD
from classifiers.modelfile import Model, load_model
from monitor.analysis.models import RHYTHM_METHOD, Models, assemble, load_models, pretrained
from monitor.errors import UserError
from monitor.study.databases import record_id


def fold_path(folder: Path, method: str, fold: int) -> Path:
    return folder / f"{method}-fold{fold}.npz"


@dataclass(frozen=True)
class ModelChoice:
    """`classifier`; or, for a record that it learned from, the model in `folds` that did not."""

    classifier: str = METHOD
    folds: Path | None = None

    def models(self, record: Path | None = None) -> Models:
        beats = rhythm = None
        if self.folds and record:
            patient = record_id(record)
            if patient.startswith("nstdb/"):  # 118e06 is mitdb's 118 with noise added
                patient = f"mitdb/{record.name[:3]}"
            beats, rhythm = (self._stranger_to(patient, name) for name in (METHOD, RHYTHM_METHOD))
        own = Path(self.classifier)
        return _assemble(self.classifier, own.exists() and own.stat().st_mtime_ns, beats, rhythm)

    def _stranger_to(self, patient: str, method: str) -> Model | None:
        assert self.folds is not None
        paths = sorted(self.folds.glob(f"{method}-fold*.npz"))
        folds = [_load(path, path.stat().st_mtime_ns) for path in paths]
        if not folds and method == METHOD:
            raise UserError(f"{self.folds} holds no folds; make them with `bedside train --folds`")
        strangers = [fold for fold in folds if patient not in fold.training_records]
        if folds and not strangers:
            raise UserError(f"every model in {self.folds} learned from {patient}; train them anew")
        return strangers[0] if len(strangers) < len(folds) else None


# Loading takes longer than analysing a short record. A file that has changed is loaded anew.
@lru_cache(16)
def _load(path: Path, changed_ns: int) -> Model:
    return load_model(path)


@lru_cache(16)
def _assemble(
    classifier: str, changed_ns: int, beats: Model | None, rhythm: Model | None
) -> Models:
    chosen = load_models(classifier)
    strangers = assemble(beats or pretrained(METHOD), rhythm or pretrained(RHYTHM_METHOD))
    return replace(
        strangers,
        beats=strangers.beats if beats else chosen.beats,
        published=chosen.published,
        identity=chosen.identity,
    )
