"""Finding the files that a statement of SQL would write, and refusing those that are protected.

DuckDB can only forbid reading and writing together, and a query may read any file. So each statement is looked at
just before it runs, with DuckDB's own tokens. This guards against slips, and is no sandbox.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import pairwise
from pathlib import Path

import duckdb

from lustrum.resources.errors import InputError
from lustrum.resources.store.protection import Protected

_SETTINGS = {"profile_output", "profiling_output", "log_query_path", "temp_directory", "http_logging_output"}
_CALLS = {"enable_logging", "enable_profiling"}
_MAY_WRITE = re.compile("|".join(["copy", "export", "attach", *_SETTINGS, *_CALLS]), re.IGNORECASE)


@dataclass(frozen=True)
class Token:
    text: str
    """With the space that follows it."""
    word: str
    """In lower case, or the sign that it starts with. Empty for a string."""
    depth: int
    """How many brackets it stands in. A bracket does not stand in itself."""


def execute_guarded(
    connection: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[object], protected: Protected
) -> duckdb.DuckDBPyConnection:
    """As in DuckDB, the parameters are the last statement's, and so is the answer."""
    statements = [statement.query for statement in connection.extract_statements(sql)]
    if not statements:
        raise InputError("The query is empty. Try 'SHOW TABLES'.")
    if not _MAY_WRITE.search(sql):
        return connection.execute(sql, parameters or None)
    for number, statement in enumerate(statements, start=1):
        given = parameters if number == len(statements) else ()
        for path in Statement(connection, _tokens(statement), given).targets():
            protected.refuse(path)
        connection.execute(statement, given or None)
    return connection


def _tokens(sql: str) -> list[Token]:
    encoded, found = sql.encode(), duckdb.tokenize(sql)
    tokens, depth = [], 0
    for (start, kind), (end, _) in pairwise([*found, (len(encoded), None)]):
        if kind == duckdb.token_type.comment:
            continue
        text = encoded[start:end].decode()
        opening = re.match(r'"?(\w+)|(.)', text, re.DOTALL)
        word = "" if kind == duckdb.token_type.string_const or not opening else (opening[1] or opening[2]).lower()
        depth -= word == ")"
        tokens.append(Token(text, word, depth))
        depth += word == "("
    return tokens


@dataclass(frozen=True)
class Statement:
    connection: duckdb.DuckDBPyConnection
    tokens: list[Token]
    parameters: Sequence[object]

    def targets(self) -> Iterator[Path]:
        """The files and folders that it could write over."""
        words = [token.word for token in self.tokens]
        for position, word in enumerate(words):
            if word == "copy" and (to := self._to(position)):
                yield from self._by_copy(self._path(to + 1), set(words[to:]))
            elif word == "export" and words[position + 1 : position + 2] == ["database"]:
                yield from self._by_export(self._path(self._strings(position)[0]))
            elif word == "attach" and self._strings(position) and words[0] in ("attach", "explain"):
                # DuckDB writes to no file that is not its own database, but it makes one where there is none.
                path = self._path(self._strings(position)[0])
                yield from [] if path.exists() else [path]
            elif word in _SETTINGS and words[0] in ("set", "pragma") and position + 2 < len(words):
                yield self._path(position + 2, to_the_end=True)
            elif word in _CALLS:
                yield from map(self._path, self._strings(position))

    def _by_copy(self, path: Path, options: set[str]) -> Iterator[Path]:
        yield path
        if path.is_file():
            # A file that exists is replaced by way of a draft with this name.
            yield path.with_name(f"tmp_{path.name}")
        elif "overwrite" in options or {"overwrite_or_ignore", "filename_pattern"} <= options:
            yield from path.glob("**/*")
        elif "overwrite_or_ignore" in options:
            yield from path.glob("**/data_*")

    def _by_export(self, folder: Path) -> Iterator[Path]:
        """It writes a file for each table, named in lower case with _ for any sign."""
        yield folder
        tables = self.connection.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
        for schema, table in tables:
            name = table if schema == "main" else f"{schema}_{table}"
            pattern = re.sub(r"[^a-z0-9]", "?", name.lower()) + ".*"
            yield from (file for file in folder.glob("*") if fnmatch(file.name.lower(), pattern))

    def _to(self, copy: int) -> int | None:
        """The position of the TO of `COPY source TO`. None for `COPY table FROM`, or a column that is named copy."""
        if copy and self.tokens[copy - 1].word in ("rename", "column", "table", "view", "variable"):
            return None
        depth = self.tokens[copy].depth
        for position, token in enumerate(self.tokens[copy:-1], start=copy):
            if token.depth < depth or (token.depth == depth and token.word == "from"):
                break
            if token.depth == depth and token.word == "to":
                return position
        return None

    def _strings(self, after: int) -> list[int]:
        return [position for position, token in enumerate(self.tokens) if position > after and not token.word]

    def _path(self, start: int, to_the_end: bool = False) -> Path:
        """What the string, bare name, parameter or bracketed expression at this position comes to."""
        first, end = self.tokens[start], len(self.tokens) if to_the_end else self._end(start)
        is_name = first.word.isidentifier() and not any(token.word == "(" for token in self.tokens[start:end])
        if is_name:
            name = "".join(token.text for token in self.tokens[start:end]).strip("; \t\r\n").replace('"', "")
        else:
            name = str(self._value(start, end))
        return Path(re.sub(r"^file:(//(localhost)?)?(?=/)", "", name)).expanduser()

    def _end(self, start: int) -> int:
        end, first = start + 1, self.tokens[start]
        if first.word == "(":
            return next(n for n, token in enumerate(self.tokens) if n > start and token.depth == first.depth) + 1
        if first.text.strip() == "$":
            return end + 1
        while end + 1 < len(self.tokens) and self.tokens[end].word == ".":
            end += 2
        return end

    def _value(self, start: int, end: int) -> object:
        """Each parameter is given a name, since the expression has only some of the statement's."""
        given = self.parameters if isinstance(self.parameters, Mapping) else dict(enumerate(self.parameters, start=1))
        named = {f"p{key}": value for key, value in given.items()}
        parts, number = [], sum(token.word == "?" for token in self.tokens[:start])
        for token in self.tokens[start:end]:
            number += token.word == "?"
            if token.word == "?":
                parts.append(f"$p{number} ")
            else:
                parts.append("$p" + token.text[1:] if token.word == "$" else token.text)
        sql = "SELECT " + "".join(parts)
        wanted = self.connection.extract_statements(sql)[0].named_parameters
        if not wanted <= named.keys():
            raise InputError("The file that this statement writes is not known yet. Name it in the statement.")
        return self.connection.execute(sql, {key: named[key] for key in wanted}).fetchall()[0][0]
