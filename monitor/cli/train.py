"""`bedside train`: rebuild the shipped models, or train one on your own records."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

from classifiers.adaptive.judge import METHOD as ADAPTIVE
from classifiers.modelfile import PRETRAINED_DIR, Model, save_model
from monitor.analysis.models import CLASSIFIER_NAMES
from monitor.cli import options
from monitor.errors import UserError
from monitor.study import databases
from monitor.study.scoring.held_out import fold_path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"{', '.join(CLASSIFIER_NAMES)} (default: all; with --records, adaptive)",
    )
    add("--records", nargs="+", metavar="RECORD", help="your annotated records, or their folders")
    add("--adapt", metavar="RECORD", help="fit stransform-mlp to this record's first five minutes")
    add("--out", type=Path, metavar="FILE_OR_DIR", help="a .npz file, or a folder for the models")
    add("--install", action="store_true", help="replace the models in the package itself")
    add("--folds", type=Path, metavar="DIR", help="also keep the models for `evaluate --folds`")
    add("--seed", type=int, default=0, help="default: %(default)s")
    options.add_jobs_option(parser)


def run(args: argparse.Namespace) -> int:
    default = ["stransform-mlp"] if args.adapt else [ADAPTIVE] if args.records else CLASSIFIER_NAMES
    methods = list(dict.fromkeys(args.methods or default))
    _check(args, methods)
    records = databases.annotated_records(args.records) if args.records else None
    out = PRETRAINED_DIR if args.install else args.out
    is_file = out.suffix == ".npz"
    for folder in filter(None, (out.parent if is_file else out, args.folds)):
        folder.mkdir(parents=True, exist_ok=True)
    for model in _train(args, methods, records):
        path = out if is_file else out / f"{model.method}.npz"
        save_model(model, path)
        print(f"{model.identity}, from {len(model.training_records)} records: {path}", flush=True)
    return 0


def _check(args: argparse.Namespace, methods: list[str]) -> None:
    for method in methods:
        if method not in CLASSIFIER_NAMES:
            raise UserError(
                f"there is no method {method!r}; choose from {', '.join(CLASSIFIER_NAMES)}"
            )
    if bool(args.out) == args.install:
        raise UserError("say where the models go: either --out FILE.npz, --out DIR or --install")
    if args.install and (args.records or args.adapt):
        raise UserError("your own model does not replace a shipped one; use --out FILE.npz")
    if args.adapt and methods != ["stransform-mlp"]:
        raise UserError("only stransform-mlp adapts to a patient; name no other method")
    if args.seed < 0:
        raise UserError("--seed must not be negative")
    several = len(methods) > 1 or (methods == [ADAPTIVE] and not args.records)
    if several and args.out and args.out.suffix == ".npz":
        raise UserError("this trains more than one model; give --out a folder")


def _train(
    args: argparse.Namespace, methods: list[str], records: list[Path] | None
) -> Iterator[Model]:
    # These bring in scikit-learn, which is slow to import.
    from monitor.study.papers import published
    from monitor.study.training import train

    common = {"seed": args.seed, "jobs": args.jobs}
    if ADAPTIVE in methods:
        training = train.Training(records, **common)
        training.gather()
        results = [training.beat_models(), *([] if records else [training.rhythm_models()])]
        yield from (whole for whole, *_ in results)
        for _, *folds in results if args.folds else ():
            for fold, model in enumerate(folds):
                save_model(model, fold_path(args.folds, model.method, fold))
    if args.adapt:
        (record,) = databases.annotated_records([args.adapt])[:1]
        general = published.train_several(methods, records, **common)[0] if records else None
        yield published.adapt_to_patient(record, general, args.seed)
    elif others := [method for method in methods if method != ADAPTIVE]:
        yield from published.train_several(others, records, **common)
