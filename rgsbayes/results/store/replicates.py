"""Finished replicates on disk: a file each, beside the plan that they all follow.

Files appear whole, by renaming, and replicate k is the same whoever makes it. So any number of
jobs may write into one folder at once. Each replicate names its plan, so that none can stray into
another's.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rgsbayes.errors import InputError
from rgsbayes.results.store.json_file import read_versioned, write_versioned
from rgsbayes.results.store.provenance import SOURCE, Setting, by_content, differences

FORMAT = 1
_PLAN_FILE = "plan.json"

#: The content of a JSON file.
Record = dict[str, Any]


class ReplicateStore:
    """The subfolder ``bootstrap-replicates`` or ``calibration-replicates`` of an output folder."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.path = folder / f"{kind}-replicates"

    def plan(self) -> Record | None:
        return _read(self.path / _PLAN_FILE) if (self.path / _PLAN_FILE).exists() else None

    def write_plan(self, plan: Record) -> None:
        self.path.mkdir(exist_ok=True)
        write_versioned(self.path / _PLAN_FILE, FORMAT, plan)

    def finished(self) -> set[int]:
        stems = (path.stem for path in self.path.glob("*.json"))
        return {int(stem) for stem in stems if re.fullmatch(r"[0-9]{6}", stem)}

    def read(self, index: int) -> Record:
        return _read(self.path / f"{index:06d}.json")

    def write(self, index: int, replicate: Record, plan: Record) -> None:
        labels = {"index": index, "plan": plan_name(plan)}
        write_versioned(self.path / f"{index:06d}.json", FORMAT, labels | replicate)


def plan_name(plan: Record) -> str:
    """The same for plans between which there are no `plan_changes`."""
    provenance = plan["provenance"]
    parts = plan["options"], by_content(provenance, _matters), provenance["versions"]["rgsbayes"]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def plan_changes(old: Record, new: Record) -> list[str]:
    """A line for each difference that would change a replicate."""
    options = [
        f"{name}: {old['options'].get(name)} → {new['options'].get(name)}"
        for name in old["options"] | new["options"]
        if old["options"].get(name) != new["options"].get(name)
    ]
    was, now = (plan["provenance"]["versions"]["rgsbayes"] for plan in (old, new))
    lines = options + differences(old["provenance"], new["provenance"], _matters)
    if not lines and list(old["units"]) != list(new["units"]):
        lines.append("the free parameters are in another order")
    if was != now:
        lines.append(f"version of rgsbayes: {was} → {now}")
    elif len({plan["provenance"]["versions"].get(SOURCE) for plan in (old, new)} - {None}) > 1:
        lines.append("the source of rgsbayes has changed")
    return lines


def gather(folders: Sequence[Path], kind: str) -> tuple[Record, list[Record]]:
    """The plan that asks for most replicates, and each of those that exists, in order."""
    stores = [ReplicateStore(folder, kind) for folder in folders]
    planned = [(plan, store) for store in stores if (plan := store.plan())]
    if not planned:
        raise InputError(f"no {kind} replicates are in {', '.join(map(str, folders))}")
    plan, leader = max(planned, key=lambda pair: pair[0]["replicates"])
    for other, store in planned:
        if changes := plan_changes(plan, other):
            raise InputError(
                f"{leader.path} and {store.path} cannot be merged:\n  " + "\n  ".join(changes)
            )
    homes = {index: store for _, store in planned for index in store.finished()}
    replicates = {i: homes[i].read(i) for i in sorted(homes) if i < plan["replicates"]}
    name = plan_name(plan)
    if strays := [index for index, each in replicates.items() if each.get("plan", name) != name]:
        raise InputError(
            f"{homes[strays[0]].path}: {len(strays)} replicates, from {strays[0]:06d}.json on, "
            "were made under another plan. Delete them and they are made again, or give --force"
        )
    return plan, list(replicates.values())


def _matters(setting: Setting) -> bool:
    return setting not in (("output",), ("sampler", "checkpoint_interval"))


def _read(path: Path) -> Record:
    return read_versioned(path, FORMAT, "Delete it, and it is made again")
