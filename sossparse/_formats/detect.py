"""Reading a problem file of either format."""

from pathlib import Path

from sossparse._formats.gams_reader import parse_gams
from sossparse._formats.poema import parse_poema
from sossparse._model.statement import Statement
from sossparse._support.errors import ParseError
from sossparse._support.files import PathLike, read_text


def read_statement(path: PathLike) -> Statement:
    text = read_text(path)
    if not text.strip():
        raise ParseError(f"{path}: the file is empty")
    is_json = text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json"
    return (parse_poema if is_json else parse_gams)(text, str(path))
