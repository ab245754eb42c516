"""Asking Dagster what its UI would show, and driving its jobs and sensors without a daemon."""

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

import lustrum
from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.ledger import stale_tasks
from lustrum.assets.machinery.lineage import label
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.connections import kept_open
from lustrum.pipelines.running import QUIET


def due(file):
    """What `lustrum run` would compute."""
    with Plan(file, file.parent / "results", GRAPH) as plan:
        return set(map(label, stale_tasks(plan)))


def shown_as_due(definitions, instance):
    """By the resolver behind the UI."""
    graph = definitions.resolve_asset_graph()
    resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
    with kept_open(instance):
        return {
            f"{key.path[-1]} {partition or ''}".strip()
            for key in graph.materializable_asset_keys
            for partition in (
                graph.get(key).partitions_def.get_partition_keys() if graph.get(key).is_partitioned else [None]
            )
            if resolver.get_status(key, partition) != StaleStatus.FRESH
        }


def launch(file, instance, job, partition=None, **options):
    found = lustrum.definitions(file).resolve_job_def(job)
    return found.execute_in_process(QUIET, instance, partition_key=partition, **options)


class Sensor:
    """Keeps its cursor from one tick to the next, and takes the time as given."""

    def __init__(self, file, instance, name, monkeypatch):
        self.definition, self.instance = lustrum.definitions(file).resolve_sensor_def(name), instance
        self.cursor, self.monkeypatch, self.said = None, monkeypatch, None

    def tick(self, now=0):
        """The request for a run, if it makes one."""
        self.monkeypatch.setattr("lustrum.pipelines.automation._now", lambda: now)
        data = self.definition.evaluate_tick(dg.build_sensor_context(self.instance, self.cursor))
        self.cursor, self.said = data.cursor, data.skip_message
        return data.run_requests[0] if data.run_requests else None
