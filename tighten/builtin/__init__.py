"""Small parametric models to tighten. The table loads nothing until a model is asked for."""

MODELS = {
    "operation": "tighten.builtin.operations:operation",
    "two-operations": "tighten.builtin.operations:two_operations",
    "three-operations": "tighten.builtin.operations:three_operations",
    "tardiness": "tighten.builtin.operations:tardiness",
    "due-date": "tighten.builtin.operations:due_date",
    "two-machine-types": "tighten.builtin.operations:two_machine_types",
    "start-precedence": "tighten.builtin.time_indexed:start_precedence",
    "steps": "tighten.builtin.time_indexed:steps",
    "configured-task": "tighten.builtin.time_indexed:configured_task",
    "two-jobs": "tighten.builtin.disjunctive:two_jobs",
}
