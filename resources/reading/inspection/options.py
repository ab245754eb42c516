"""The options under which the reader takes one sheet as a census table, each with the reason for it."""

import re

_VERSIONS = re.compile(
    r"\b(units?|unite|eenheid|einheit|enhet|unidad|measures?|mesure|variante?|scenario|statisti\w*|indic\w*|"
    r"contents?\w*|variable|tabellinnehall|tiedot)\b"
)
_COUNTED = re.compile(r"nr|per|estimate|observed")
