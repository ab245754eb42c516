import pytest

from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.grids import grids_of
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.files.unpacking import unpacked
from lustrum.resources.reading.inputs.census import CENSUS


@pytest.fixture
def source(tmp_path):
    def source(content, **options):
        (file := tmp_path / "table.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(path=file, **options)

    return source


@pytest.fixture
def read(source):
    def read(content, **options):
        read.findings = Findings()
        table = read_table((source(content, **options),), CENSUS, read.findings)
        read.findings.stop_on_problems()
        sums = table.groupby(["area", "sex", "age"], observed=True)["persons"].sum()
        return sorted(sums.reset_index().itertuples(False, None))

    return read


@pytest.fixture
def cells(source):
    """The first grid's rows, by their numbers; under their headers, if it has any."""

    def cells(content, **options):
        file = source(content, **options)
        with unpacked(file.path) as contents:
            grid = grids_of(contents, file, Findings())[0][0]
            cells.roles, frame = grid.roles, next(grid.body((), False))
        return frame.set_axis(grid.head[0], axis=1) if grid.typed else frame

    return cells
