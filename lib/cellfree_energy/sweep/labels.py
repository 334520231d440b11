"""The columns that name a case in a sweep's table. No two different cases get the same names."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from ..optimize.own_method import method_name
from .cases import Case, Record

NO_OPTIONS = ("scenario", "method", "labels", "arguments")
OPTIONS = [field.name for field in fields(Case) if field.name not in NO_OPTIONS]


def argument_label(value: Any) -> Any:
    """A method's argument as a table's cell: a number or text as it is, and a function by name."""
    if value is None or isinstance(value, int | float | str):
        return value
    return method_name(value) if callable(value) else repr(value)


def labelled(cases: Sequence[Case]) -> list[tuple[Case, Record]]:
    """Each distinct case with its labels: those that `grid` gave, and whatever else differs."""
    methods, plans, functions = _Names(), _Names(), _Names()
    facts = [
        {"scheme": case.scheme, "method": methods(case.method, method_name(case.method))}
        | asdict(case.scenario)
        | ({"aps": len(plan.aps), "users": len(plan.users)} if (plan := case.site_plan) else {})
        | {"energy_samples": case.energy_samples}
        | {name: getattr(case, name) for name in OPTIONS}
        | {"site_plan": case.site_plan and plans(case.site_plan, "site")}
        | {name: functions.label(value) for name, value in case.arguments}
        for case in cases
    ]
    given = [name for case in cases for name in (*case.labels, *dict(case.arguments))]
    differing = [name for name in facts[0] if len({fact.get(name) for fact in facts}) > 1]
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

    def label(self, argument: Any) -> Any:
        text = argument_label(argument)
        return self(argument, text) if callable(argument) else text
