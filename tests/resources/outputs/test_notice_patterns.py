"""The catalogue of warnings and notes, held against the source that raises them."""

import ast
import re
from functools import cache
from itertools import product

import pytest

from lustrum.assets.graph import GRAPH
from lustrum.resources.outputs.notices.french import in_french
from lustrum.resources.outputs.notices.patterns import SERIES, catalogue, kind_of, recognise

from cases import ROOT

HOLE = "\0"
PLAIN_KINDS = {"text", "number", "figure", "year", "row", "sex", "age", "area", "region", "district", "group", "label"}
TERMINAL_ONLY = ("resources/reading/inspection/", "resources/outputs/exports/geojson.py")
RELAYS = ("resources/errors.py",)
LISTS = {"warnings": "message", "notes": "message", "messages": "message", "remarks": "remark", "causes": "cause"}
LISTS |= {"guesses": "guess", "summed": "sum", "emptied": "control"}
NAMES = {"_INVENTED": "message", "ADVICE": "message", "remark": "remark", "treatment": "treatment"}


@cache
def modules():
    files = [file for folder in ("assets", "resources") for file in (ROOT / folder).rglob("*.py")]
    named = {
        file.relative_to(ROOT).as_posix(): file for file in [*files, ROOT / "engine/families/housing_programme.py"]
    }
    return {
        name: ast.parse(file.read_text("utf-8"))
        for name, file in named.items()
        if not name.startswith((*TERMINAL_ONLY, *RELAYS))
    }


def shapes(node, module):
    """Every text that an expression may give, with HOLE for what only a run can tell."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.JoinedStr(values=parts):
            return ["".join(texts) for texts in product(*(shapes(part, module) for part in parts))]
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return [first + second for first in shapes(left, module) for second in shapes(right, module)]
        case ast.FormattedValue(value=ast.Name(id="message" | "how" | "outcome" | "group") as name):
            return shapes(name, module)
        case ast.IfExp(body=body, orelse=other):
            return shapes(body, module) + shapes(other, module)
        case ast.Call(func=ast.Attribute(attr="join"), args=[ast.List(elts=[first, ast.Starred()])]):
            return [text + rest for text in shapes(first, module) for rest in ("", f" {HOLE}")]
        case ast.Name(id=name):
            earlier = [found for found in assignments(module, name) if found.lineno < node.lineno]
            return shapes(max(earlier, key=lambda found: found.lineno).value, module) if earlier else [HOLE]
    return [HOLE]


def assignments(module, name):
    return [node for node in ast.walk(module) if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name]


def raised(node):
    """The expressions that this node puts among the messages, each with its table of patterns."""
    match node:
        case ast.Call(func=ast.Attribute(attr="warn" | "note"), args=[text, *_]):
            return [("message", text)]
        case ast.Call(func=ast.Attribute(attr="tolerate"), args=[_, _, what, treatment, _]):
            return [("treatment", treatment), *([("contradiction", what)] if isinstance(what, ast.JoinedStr) else [])]
        case ast.Call(func=ast.Attribute(value=target, attr="append" | "insert"), args=[*_, text]):
            texts = [text]
        case (
            ast.Call(func=ast.Attribute(value=target, attr="extend"), args=[more])
            | ast.AugAssign(target=target, value=more)
        ):
            more = getattr(more, "body", more)
            texts = more.elts if isinstance(more, ast.List) else [more.elt] if hasattr(more, "elt") else []
        case ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant() as text) if name in NAMES:
            return [(NAMES[name], text)]
        case _:
            return []
    table = LISTS.get(ast.unparse(target).rpartition(".")[2])
    return [(table, text) for text in texts if table]


def merged(text):
    return re.sub(f"{HOLE}+", HOLE, text)


def shape_of(pattern):
    return merged("".join(words + (HOLE if hole else "") for words, hole in pattern.pieces))


@cache
def in_the_source():
    """Where each (table, shape) is raised."""
    found = {
        (table, merged(shape)): f"{name}:{node.lineno}"
        for name, module in modules().items()
        for node in ast.walk(module)
        for table, text in raised(node)
        for shape in shapes(text, module)
    }
    checks = [check for stage in GRAPH for check in stage.checks if not check.blocking]
    return found | {("claim", check.claim): check.name for check in checks}


def test_every_warning_note_and_claim_has_a_pattern():
    known = {(table, shape_of(pattern)) for table, patterns in catalogue().items() for pattern in patterns}
    # A phrase may be spelt out in several patterns, as "It gives its {} as {}." is.
    known |= {("remark", f"It gives its {HOLE} as {HOLE}."), ("sum", f"'{HOLE}'{HOLE}")}
    lacking = [f"{where}: {key[1].replace(HOLE, '{}')}" for key, where in in_the_source().items() if key not in known]
    assert not lacking, "Add these to resources/outputs/notices/patterns.toml:\n" + "\n".join(lacking)


def test_no_pattern_is_dead():
    tables = catalogue()
    whole = [(table, pattern) for table in ("message", "claim", "treatment") for pattern in tables[table]]
    dead = [
        p.english for table, p in whole if (table, shape_of(p)) not in in_the_source() and p not in tables["former"]
    ]

    nodes = [node for module in modules().values() for node in ast.walk(module)]
    written = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    vocabulary = set(re.findall(r"\w+", " ".join(written)))
    for table in ("remark", "cause", "contradiction", "format", "term"):
        for pattern in tables[table]:
            longest = max((words for words, _ in pattern.pieces), key=len)
            in_parts = longest.startswith("It gives its") and set(longest.split()) <= vocabulary
            dead += [] if in_parts or any(longest in text for text in written) else [pattern.english]
    assert not dead


def test_each_french_text_has_the_holes_of_its_english_and_all_are_of_known_kinds():
    for patterns in catalogue().values():
        for pattern in patterns:
            holes = sorted(hole for _, hole in pattern.pieces if hole)
            assert sorted(re.findall(r"\{(\w+)\}", pattern.french)) == holes, pattern.english
            assert set(map(kind_of, holes)) <= {*PLAIN_KINDS, *SERIES, *catalogue()}, pattern.english


def test_no_message_is_taken_for_another():
    samples = {"number": "1,200", "figure": "3.5", "year": "2010", "years": "2010, 2015", "row": "7", "sex": "F"}
    samples |= {"age": "20-24", "day": "1 July"}
    for pattern in catalogue()["message"]:
        holes = {hole: samples.get(kind_of(hole), "101") for _, hole in pattern.pieces if hole}
        assert recognise(pattern.english.format_map(holes), "message") == (pattern, holes)


@pytest.mark.parametrize(
    ("english", "french"),
    [
        (
            "a and 1,5.csv: has no outline for area 1,000, 1.5, c, d, e, f and 1,204 more. Maps show a point there.",
            "a and 1,5.csv : n’a pas de contour pour 1,000, 1.5, c, d, e, f et 1 204 autres. Les cartes y montrent un "
            "point.",
        ),
        (
            "The snapshots are of 1 March 2011, 30 June 2021. All count as of 1 August, whole years apart.",
            "Les comptages datent des 1er mars 2011, 30 juin 2021. Tous valent pour le 1er août, à un nombre entier "
            "d’années d’écart.",
        ),
        (
            "Unusual figures for North (F 30 in 2025: ×0.25), 0101, [2 unpublished] and 1 more. The norm: Each area "
            "has between 75 and 133 men for 100 women.",
            "Chiffres inhabituels pour North (F 30 en 2025 : ×0,25), 0101, [2 noms non publiés] et 1 autre. La norme : "
            "chaque commune compte entre 75 et 133 hommes pour 100 femmes.",
        ),
        (
            "p.xlsx, sheet 'all', row 4: the file's total for area {x}, sex M is 12,000, but its cells add up to 900 "
            "(1 of 6 totals differ). The cells were used.",
            "p.xlsx, feuille « all », ligne 4 : le total du fichier (commune {x}, sexe M) est 12 000, mais la somme de "
            "ses cellules est 900 (totaux qui diffèrent : 1 sur 6). Les cellules ont été retenues.",
        ),
        (
            "p.px: was read as PC-Axis. It gives its unit as number. Figures in units of 1,000 were multiplied out.",
            "p.px : a été lu comme PC-Axis. Il donne pour unité number. Les chiffres en unités de 1 000 ont été "
            "multipliés d’autant.",
        ),
        ("No pattern fits 1,000.5 of these.", "No pattern fits 1,000.5 of these."),
    ],
)
def test_lists_days_and_numbers_read_as_french_and_the_users_words_stay(english, french):
    assert " ".join(in_french(english).split()) == french
