"""Chooses, for each record of a study, the models to analyse it with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from classifiers.adaptive.classifier import METHOD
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
        models = load_models(self.classifier)
        if self.folds is None or record is None:
            return models
        patient = record_id(record)
        if patient.startswith("nstdb/"):  # 118e06 is mitdb's 118 with noise added
            patient = f"mitdb/{record.name[:3]}"
        beats, rhythm = (self._stranger_to(patient, name) for name in (METHOD, RHYTHM_METHOD))
        strangers = assemble(beats or pretrained(METHOD), rhythm or pretrained(RHYTHM_METHOD))
        return replace(
            strangers,
            beats=strangers.beats if beats else models.beats,
            published=models.published,
            identity=models.identity,
        )

    def _stranger_to(self, patient: str, method: str) -> Model | None:
        assert self.folds is not None
        folds = [load_model(path) for path in sorted(self.folds.glob(f"{method}-fold*.npz"))]
        if not folds and method == METHOD:
            raise UserError(f"{self.folds} holds no folds; make them with `bedside train --folds`")
        strangers = [fold for fold in folds if patient not in fold.training_records]
        if folds and not strangers:
            raise UserError(f"every model in {self.folds} learned from {patient}; train them anew")
        return strangers[0] if len(strangers) < len(folds) else None
