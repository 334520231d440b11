"""The columns that name a case in a sweep's table. No two different cases get the same names."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from ..optimize.own_method import method_name
from .cases import Case, Record

OPTIONS = [
    field.name for field in fields(Case) if field.name not in ("scenario", "method", "labels")
]


def labelled(cases: Sequence[Case]) -> list[tuple[Case, Record]]:
    """Each distinct case with its labels: those that `grid` gave, and whatever else differs."""
    methods, plans = _Names(), _Names()
    facts = [
        {"scheme": case.scheme, "method": methods(case.method, method_name(case.method))}
        | asdict(case.scenario)
        | {"energy_samples": case.energy_samples}
        | {name: getattr(case, name) for name in OPTIONS}
        | {"site_plan": case.site_plan and plans(case.site_plan, "site")}
        for case in cases
    ]
    given = [name for case in cases for name in case.labels]
    differing = [name for name in facts[0] if len({fact[name] for fact in facts}) > 1]
    names = dict.fromkeys(["scheme", "method", *given, *differing])
    columns = [name for name in names if name != "energy_samples"]
    if "energy_samples" in given or any(case.energy_samples for case in cases):
        columns.append("energy_samples")  # last, as `scheme` says the same
    rows = [
        {name: (case.labels | own).get(name) for name in columns}
        for case, own in zip(cases, facts, strict=True)
    ]
    distinct = {repr(row): (case, row) for case, row in zip(cases, rows, strict=True)}
    return list(distinct.values())


class _Names:
    """Numbers different things of one name, such as two lambdas."""

    def __init__(self) -> None:
        self.seen: dict[str, list[Any]] = {}

    def __call__(self, thing: Any, name: str) -> str:
        namesakes = self.seen.setdefault(name, [])
        if thing not in namesakes:
            namesakes.append(thing)
        return f"{name} ({index + 1})" if (index := namesakes.index(thing)) else name
