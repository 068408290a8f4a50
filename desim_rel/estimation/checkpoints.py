"""A run's progress on disk: versioned JSON, written atomically, tied to its question by a fingerprint."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from desim_rel.errors import OptionError
from desim_rel.estimation.batches import Batches
from desim_rel.estimation.result import Part
from desim_rel.model import Model
from desim_rel.sampling.tally import Spread

FORMAT = 1
KIND = "desim-rel checkpoint"


@attrs.define
class Progress:
    """All that a run needs to go on. `precise_at` is the number of chunks at which it first met `target`."""

    batches: Batches = attrs.Factory(Batches)
    history: list[tuple[int, list[Part]]] = attrs.Factory(list)
    seconds: float = 0.0
    target: float | None = None
    precise_at: int | None = None


def _plain(value: Any) -> Any:
    """Fields at their defaults are left out, so that a later release's new fields change no fingerprint."""
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    if attrs.has(type(value)):
        labels = ("name", "time_unit") if isinstance(value, Model) else ()
        fields = [field for field in attrs.fields(type(value)) if field.eq and field.name not in labels]
        kept = {field.name: getattr(value, field.name) for field in fields}
        defaults = {field.name: field.default for field in fields}
        return [
            type(value).__name__,
            {
                name: _plain(item)
                for name, item in kept.items()
                if item != defaults[name] and not (isinstance(item, Mapping) and not item)
            },
        ]
    if isinstance(value, Mapping):
        return [[str(key), _plain(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return f"{value:.13g}"  # the last digits of a derived scale may differ between machines
    if value is None or isinstance(value, str | int):
        return value
    return getattr(value, "__qualname__", None) or [
        type(value).__qualname__,
        _plain(getattr(value, "__dict__", None)),
    ]


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """`question` maps each thing that must match, such as the model, to its value."""

    def __init__(self, path: str | os.PathLike[str], question: Mapping[str, Any]):
        self.path = Path(path)
        self._question = {name: _digest(_plain(value)) for name, value in question.items()}
        self.failure: str | None = None

    def _refuse(self, reason: str) -> OptionError:
        return OptionError(f"{self.path}: {reason}. It was left untouched; name another file, or delete it")

    def load(self) -> Progress:
        """The saved progress, or none at all if there is no file."""
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["kind"] != KIND:
                raise KeyError("kind")
            if stored["format"] > FORMAT:
                raise self._refuse(f"this checkpoint has format {stored['format']}, of a later release")
            if _digest(content := stored["content"]) != stored["sha256"]:
                raise self._refuse("this checkpoint is damaged")
        except (FileNotFoundError, NotADirectoryError):
            return Progress()
        except OptionError:
            raise
        except OSError as error:
            raise self._refuse(f"the checkpoint cannot be read ({error.strerror})") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise self._refuse("this is not a checkpoint, or a damaged one") from None
        for name, digest in self._question.items():
            if content["question"].get(name) != digest:
                raise self._refuse(f"this checkpoint is of a run with another {name}")
        batches = dict(content["batches"])
        batches["rows"] = [_array(row) for row in batches["rows"]]
        batches["spread"] = Spread(**{name: _array(array) for name, array in batches["spread"].items()})
        history = [
            (samples, [Part(*map(float, part)) for part in parts]) for samples, parts in content["history"]
        ]
        return Progress(
            Batches(**batches), history, content["seconds"], content["target"], content["precise_at"]
        )

    def save(self, progress: Progress) -> None:
        """A failure to write is remembered, not raised: it must not cost the run."""
        batches = attrs.asdict(progress.batches, recurse=False)
        if progress.batches.spread is None:
            return
        batches["rows"] = _listed(progress.batches.rows)
        batches["spread"] = {
            name: _listed(array)
            for name, array in attrs.asdict(progress.batches.spread, recurse=False).items()
        }
        content = {
            "question": self._question,
            "batches": batches,
            "history": [
                [samples, _listed([attrs.astuple(part) for part in parts])]
                for samples, parts in progress.history
            ],
            "seconds": progress.seconds,
            "target": progress.target,
            "precise_at": progress.precise_at,
        }
        draft = self.path.with_name(f".{self.path.name}.part")
        try:
            with draft.open("w", encoding="utf-8") as file:
                json.dump(
                    {"kind": KIND, "format": FORMAT, "sha256": _digest(content), "content": content}, file
                )
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
            self.failure = None
        except OSError as error:
            self.failure = (
                f"The checkpoint {self.path} could not be saved ({error.strerror}); the result is not "
                "affected."
            )
            with suppress(OSError):
                draft.unlink()


def _listed(numbers: Any) -> Any:
    """JSON has no infinity or NaN, so those are written as text."""
    array = np.array(numbers, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), array.astype(str).astype(object)).tolist()


def _array(listed: Any) -> Any:
    return np.array(listed, dtype=object).astype(float)
