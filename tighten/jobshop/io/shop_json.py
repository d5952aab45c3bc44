"""The shop's own JSON format, which can hold every feature."""

import os
import re
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from porta_like.files import write_text
from tighten.display.reports import check_output, one_item_a_line
from tighten.jobshop.data.shop import Job, Resource, Shop
from tighten.jobshop.data.validation import MAX_NUMBER, sequence, whole
from tighten.jobshop.io.json_text import check_version, fields, json_time, parse_json

_NEWEST = 2
"""Version 2 allows times that are 0 or not whole, and larger weights. It is written only for those."""

_FRACTION = re.compile(r"-?[0-9]{1,30}/[1-9][0-9]{0,30}")


def parse_shop(text: str) -> Shop:
    document = parse_json(text)
    check_version(document, _NEWEST)
    top = fields(
        document, "the shop", ["machines", "jobs"], ["version", "horizon", "tardiness_share", "resource"]
    )
    top.pop("version", None)
    jobs = sequence(top.pop("jobs"), "jobs")
    if isinstance(top["machines"], int) and all(isinstance(job, list) for job in jobs):
        return _numbered_shop(top.pop("machines"), jobs, top)
    top["horizon"] = _time(top.get("horizon"))
    if "resource" in top:
        top["resource"] = Resource(
            **fields(top["resource"], "resource", ["total", "configurations"], ["alpha"])
        )
    return Shop(jobs=[_job(job, number) for number, job in enumerate(jobs, 1)], **top)


def _job(value: Any, number: int) -> Job:
    name = value.get("name") if isinstance(value, dict) else None
    place = f"job {name!r}" if name else f"job number {number}"
    given = fields(value, place, ["name", "operations"], ["release", "due", "weight", "precedences"])
    if type(name) is int:
        given["name"] = str(name)
    given.update((key, _time(given[key])) for key in ("release", "due") if key in given)
    given["operations"] = [
        {machine: _time(time) for machine, time in times.items()} if isinstance(times, dict) else times
        for times in sequence(given["operations"], f"{place}: operations")
    ]
    return Job(**given)


def _time(value: Any) -> Any:
    return Fraction(value) if isinstance(value, str) and _FRACTION.fullmatch(value) else value


def _numbered_shop(count: int, jobs: tuple[Any, ...], settings: dict[str, Any]) -> Shop:
    """SchedulingLab's layout: a job is a list of operations, and each a list of numbered machines."""
    named = []
    for number, job in enumerate(jobs, 1):
        operations = []
        for position, operation in enumerate(job):
            place = f"job number {number}, operation {position}"
            choices = [
                fields(item, place, ["machine", "processing"], []) for item in sequence(operation, place)
            ]
            times = {
                whole(choice["machine"], f"{place}: the machine", 0): choice["processing"]
                for choice in choices
            }
            if len(times) < len(choices) or max(times, default=0) >= count:
                raise InputError(f"{place}: machines must be distinct and from 0 to {count - 1}")
            operations.append({f"M{machine}": time for machine, time in times.items()})
        named.append(Job(f"J{number}", operations))
    return Shop(
        {machine: 1 for job in named for times in job.operations for machine in times}, named, **settings
    )


def shop_text(shop: Shop) -> str:
    is_plain = shop.time_step.denominator == 1 and all(shop.shortest_times)
    document = {
        "version": 1 if is_plain and max(job.weight for job in shop.jobs) <= MAX_NUMBER else _NEWEST,
        "horizon": shop.horizon and json_time(shop.horizon),
        "tardiness_share": shop.tardiness_share,
        "machines": shop.machines,
        "resource": shop.resource and asdict(shop.resource),
        "jobs": [_job_document(job) for job in shop.jobs],
    }
    return one_item_a_line({key: value for key, value in document.items() if value is not None}, "jobs")


def _job_document(job: Job) -> dict[str, Any]:
    document = {
        "name": job.name,
        "release": json_time(job.release),
        "due": job.due and json_time(job.due),
        "weight": int(job.weight) if job.weight.is_integer() else job.weight,
        "operations": [{m: json_time(time) for m, time in times.items()} for times in job.operations],
        "precedences": job.precedences,
    }
    return {key: value for key, value in document.items() if value is not None}


def write_shop(shop: Shop, path: str | os.PathLike[str]) -> None:
    check_output(path, [".json"])
    write_text(path, shop_text(shop))
