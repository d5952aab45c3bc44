"""Shops and schedules as tables, for terminals, notebooks and pandas."""

from tighten.display import MAX_LISTED, Html, Table, counted, figure, folded, html_block, html_table
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Job, Shop, as_decimal
from tighten.jobshop.io.schedules import schedule_rows


def shop_summary(shop: Shop) -> str:
    parts = [
        counted(len(shop.jobs), "job"),
        counted(len(shop.operations), "operation"),
        counted(len(shop.machines), "machine type"),
        *([f"horizon {figure(float(shop.horizon))}"] if shop.horizon else []),
        *([f"a shared resource of {shop.resource.total:,}"] if shop.resource else []),
    ]
    return ", ".join(parts)


def shop_table(shop: Shop) -> Table:
    """The planner's table: a row for each operation and machine type."""
    headers = ["job", "operation", "machine", "time", "units", "release", "due", "weight"]
    rows: list[list[object]] = []
    for operation in shop.operations:
        job = shop.jobs[operation.job]
        after = " ".join(str(shop.operations[o].position) for o in operation.predecessors)
        for machine, time in operation.times.items():
            facts = [shop.machines[machine], *_dates(job), job.weight]
            rows.append([job.name, operation.position, machine, as_decimal(time), *facts, after])
    if shop.has_chains:
        return Table("Shop", headers, [row[:-1] for row in rows])
    return Table("Shop", [*headers, "after"], rows)


def _dates(job: Job) -> list[object]:
    return [as_decimal(job.release), job.due and as_decimal(job.due)]


def shop_html(shop: Shop) -> Html:
    jobs = [[job.name, *_dates(job), figure(job.weight), _route(job)] for job in shop.jobs[:MAX_LISTED]]
    stations = shop.resource.configurations if shop.resource else {}
    machines = [[m, units, ", ".join(map(str, stations.get(m, ())))] for m, units in shop.machines.items()]
    width = 3 if stations else 2
    return html_block(
        f"Shop: {shop_summary(shop)}",
        html_table(
            ["job", "release", "due", "weight", "route (times)"], jobs, shown=10, total=len(shop.jobs)
        ),
        folded(
            "Machine types",
            html_table(["type", "units", "resource"][:width], [row[:width] for row in machines]),
        ),
    )


def _route(job: Job) -> str:
    steps = [
        " or ".join(f"{machine} ({as_decimal(time)})" for machine, time in times.items())
        for times in job.operations
    ]
    if job.precedences is None:
        return " \u2192 ".join(steps)
    arcs = ", ".join(f"{before}\u2192{after}" for before, after in job.precedences)
    return "; ".join(
        [*(f"{position}: {step}" for position, step in enumerate(steps)), arcs or "in any order"]
    )


def schedule_table(schedule: Schedule) -> Table:
    title = f"Schedule: {counted(len(schedule), 'operation')}, ending at {as_decimal(schedule.makespan)}"
    return Table(title, *schedule_rows(schedule))
