import dagster as dg
import pytest

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.instance import open_instance
from lustrum.pipelines.workspace import project_definitions
from lustrum.resources.store.schema import TABLES


@pytest.fixture(scope="module")
def definitions(demo):
    return project_definitions(demo.path.parent / "lustrum.toml", demo.path)


def test_every_table_is_made_by_one_stage_that_comes_after_its_needs():
    assert sorted(table.name for stage in GRAPH for table in stage.tables) == sorted(TABLES)
    assert all(GRAPH.index(need.stage) < GRAPH.index(stage) for stage in GRAPH for need in stage.needs)


def test_the_graph_loads_and_a_period_needs_its_two_years(definitions):
    dg.Definitions.validate_loadable(definitions)
    counts = definitions.resolve_assets_def("transition_counts")
    assert counts.partitions_def.get_partition_keys() == ["2005", "2010", "2015"]
    mapping = counts.get_partition_mapping(dg.AssetKey("snapshots"))
    assert mapping.downstream_partition_keys_by_upstream_partition_key["2010"] == ["2005", "2010"]


def test_every_dependency_is_declared(definitions, demo):
    graph = definitions.resolve_asset_graph()
    with Plan(demo.path.parent / "lustrum.toml", demo.path, GRAPH) as plan:
        real = {(needed.name, stage.name) for stage, key in plan.tasks for needed, _ in plan.upstream(stage, key)}
    edges = {(parent.path[0], node.key.path[0]) for node in graph.asset_nodes for parent in node.parent_keys}
    assert {edge for edge in edges if graph.get(dg.AssetKey(edge[0])).is_materializable} == real
    assert {("snapshots", "population"), ("register_files", "transition_counts")} < edges


def test_each_asset_has_a_description_a_schema_row_counts_and_a_preview(definitions, demo):
    with open_instance(demo.path) as instance:
        for spec in definitions.resolve_all_asset_specs():
            if spec.group_name == "sources":
                assert spec.description and instance.fetch_observations(spec.key, 1).records
                continue
            assert spec.description and spec.group_name != "default" and spec.metadata["dagster/column_schema"].columns
            metadata = instance.get_latest_materialization_event(spec.key).asset_materialization.metadata
            assert metadata["dagster/row_count"].value >= 0 and "Invented" in metadata["preview"].value
