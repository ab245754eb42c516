import pytest

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.execution import execute, make_room
from lustrum.assets.machinery.plan import Plan
from lustrum.resources.store import schema

from cases import census_project


def held(plan):
    return {file.name for key in plan.cache.values for file in key.files}


@pytest.mark.slow
def test_what_was_loaded_is_held_for_as_long_as_a_due_stage_needs_it(tmp_path):
    after = {}
    with Plan(census_project(tmp_path), tmp_path / "results", GRAPH) as plan:
        for stage, key in plan.tasks[:-1]:
            execute(plan, stage, key)
            make_room(plan)
            after[stage.name] = held(plan)
    smoothed, counts = schema.SMOOTHED_PROBABILITIES.file_name, schema.TRANSITION_COUNTS.file_name
    assert {smoothed, counts} <= after["projected_probabilities"]
    assert smoothed not in after["population"]
    assert {counts, schema.POPULATION.file_name} <= after["population"]
    assert not after[plan.stages[-2].name]
