"""Every table under OUT, declared once: the source of its Parquet schema, its view and its documentation."""

# ruff: noqa: F403
from lustrum.resources.store.schema.accuracy_tables import *
from lustrum.resources.store.schema.columns import TABLES as TABLES
from lustrum.resources.store.schema.columns import Table as Table
from lustrum.resources.store.schema.companion_tables import *
from lustrum.resources.store.schema.derived_tables import *
from lustrum.resources.store.schema.event_tables import *
from lustrum.resources.store.schema.household_tables import *
from lustrum.resources.store.schema.observed import *
from lustrum.resources.store.schema.projected import *
