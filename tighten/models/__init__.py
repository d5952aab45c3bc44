"""Small parametric models to tighten. The table loads nothing until a model is asked for."""

MODELS = {
    "operation": "tighten.models.operations:operation",
    "two-operations": "tighten.models.operations:two_operations",
    "three-operations": "tighten.models.operations:three_operations",
    "tardiness": "tighten.models.operations:tardiness",
    "due-date": "tighten.models.operations:due_date",
    "two-machine-types": "tighten.models.operations:two_machine_types",
    "start-precedence": "tighten.models.time_indexed:start_precedence",
    "steps": "tighten.models.time_indexed:steps",
    "configured-task": "tighten.models.time_indexed:configured_task",
    "two-jobs": "tighten.models.disjunctive:two_jobs",
}
