"""The statements of a GAMS scalar file."""

from collections.abc import Iterator

from sossparse._algebra.numbers import INFINITY, Rational, to_float
from sossparse._formats.gams_expressions import ExpressionParser
from sossparse._formats.gams_model import KINDS, Equation, GamsModel, Variable
from sossparse._formats.gams_tokens import Fault, Token, statements
from sossparse._model.statement import Statement
from sossparse._support.errors import ParseError, TooLargeError

_WITHOUT_EFFECT = ("option", "options", "display")
_SENSES = {stem + ending for stem in ("min", "max") for ending in ("", "imize", "imizing", "imising")}
_SOLVER_HINTS = ("l", "m", "scale", "prior", "stage")
_STARTS = {"variable", "variables", "equation", "equations", "model", "models", "solve", *KINDS, *_WITHOUT_EFFECT}


def parse_gams(text: str, source: str) -> Statement:
    reader = _Reader()
    try:
        for tokens, ended in statements(text):
            reader.read(tokens, ended)
        return reader.model.statement(reader.expressions.rounded)
    except Fault as fault:
        place = source + (f", line {fault.line}" if fault.line else "")
        place += f", equation {reader.equation}" if reader.equation else ""
        raise (TooLargeError if fault.too_large else ParseError)(f"{place}: {fault}") from None


class _Reader:
    def __init__(self) -> None:
        self.model = GamsModel()
        self.equation = ""
        self.expressions = ExpressionParser(self.model.index)
        self._models: dict[str, list[str] | None] = {}
        self._solved = False

    def read(self, tokens: list[Token], ended: bool) -> None:
        line = tokens[0].line
        word, second = [*(token.text.lower() for token in tokens[:2]), ""][:2]
        if not ended and word not in ("solve", *_WITHOUT_EFFECT):
            raise Fault(line, f"the statement that starts with '{tokens[0].text}' has no ';'; is the file cut short?")
        if second == "..":
            self._define(tokens)
        elif second == ".":
            self._assign(tokens)
        elif word in ("variable", "variables"):
            self._declare_variables(tokens[1:], None)
        elif word in KINDS and second in ("variable", "variables"):
            self._declare_variables(tokens[2:], word)
        elif word in ("equation", "equations"):
            for name in _declared(tokens[1:]):
                self.model.equations.setdefault(name.text.lower(), Equation(name.text, name.line))
        elif word in ("model", "models"):
            self._declare_model(tokens)
        elif word == "solve":
            self._solve(tokens)
        elif word in _WITHOUT_EFFECT:
            _reject_swallowed(tokens[1:])
        else:
            raise Fault(
                line,
                f"the statement '{' '.join(token.text for token in tokens[:3])} ...' is not supported; only scalar "
                "models are read, without sets, parameters or tables (GAMS Convert writes that form)",
            )

    def _declare_variables(self, tokens: list[Token], kind: str | None) -> None:
        for name in _declared(tokens):
            index = self.model.index.setdefault(name.text.lower(), len(self.model.variables))
            if index == len(self.model.variables):
                self.model.variables.append(Variable(name.text, name.line))
            if kind:
                self.model.variables[index].kind, self.model.variables[index].line = kind, name.line

    def _define(self, tokens: list[Token]) -> None:
        _, self.equation, line = tokens[0]
        equation = self.model.equations.get(self.equation.lower())
        if equation is None:
            raise Fault(line, "it is not declared; add it to the Equations statement")
        if equation.relation:
            raise Fault(line, "it is defined twice")
        places = [place for place, token in enumerate(tokens) if len(token.text) == 3 and token.text[0] == "="]
        if len(places) != 1:
            problem = "is a semicolon missing?" if places else "found none"
            raise Fault(line, f"an equation needs exactly one of =E=, =G= and =L=; {problem}")
        [place] = places
        equation.relation = tokens[place].text[1].lower()
        if equation.relation not in "egln":
            raise Fault(tokens[place].line, f"the relation {tokens[place].text} is not supported")
        left, squares = self.expressions.parse(tokens[2:place], line)
        right, subtracted = self.expressions.parse(tokens[place + 1 :], tokens[place].line)
        equation.difference = left - right
        equation.squares = squares + [(-weight, base) for weight, base in subtracted]
        self.equation = ""

    def _assign(self, tokens: list[Token]) -> None:
        _, owner, line = tokens[0]
        if len(tokens) < 5 or tokens[3].text != "=":
            raise Fault(line, f"expected an assignment such as {owner}.lo = 0, without sets or conditions")
        suffix = tokens[2].text.lower()
        if any(token.text in ("=", "..") for token in tokens[4:]):
            raise Fault(line, f"a semicolon is missing after the assignment to {owner}.{suffix}")
        _reject_swallowed(tokens[4:])
        if owner.lower() in self._models or (owner.lower() in self.model.equations and suffix in _SOLVER_HINTS):
            return
        if owner.lower() not in self.model.index:
            raise Fault(line, f"'{owner}' is not a declared variable")
        variable = self.model.variables[self.model.index[owner.lower()]]
        if suffix in _SOLVER_HINTS:
            if suffix == "l" and all(token.kind != "name" for token in tokens[4:]):
                variable.level = to_float(self._constant(tokens[4:], line))
            return
        if suffix not in ("lo", "up", "fx"):
            raise Fault(line, f"the suffix .{suffix} is not supported; use .lo, .up, .fx, .l or .m")
        if self._solved:
            raise Fault(line, f"{owner}.{suffix} is set after the Solve statement; move it above, or remove it")
        value = self._constant(tokens[4:], line)
        if (suffix != "up" and value == INFINITY) or (suffix != "lo" and value == -INFINITY):
            raise Fault(line, f"{owner}.{suffix} cannot be {value}")
        if suffix != "up":
            variable.lower = value
        if suffix != "lo":
            variable.upper = value

    def _constant(self, tokens: list[Token], line: int) -> Rational:
        text = "".join(token.text for token in tokens[:3]).lower()
        if text in ("inf", "+inf", "-inf"):
            return float(text)
        value = self.expressions.parse(tokens, line)[0]
        if value.degree:
            raise Fault(line, "a bound must be a number")
        return value.offset

    def _declare_model(self, tokens: list[Token]) -> None:
        slashes = [place for place, token in enumerate(tokens) if token.text == "/"]
        if len(slashes) != 2 or slashes[1] != len(tokens) - 1 or tokens[1].kind != "name":
            raise Fault(tokens[0].line, "expected 'Model name / all /;' or a list of equations between the slashes")
        members = [token.text.lower() for token in tokens[slashes[0] + 1 : -1] if token.text != ","]
        for member in members:
            if members != ["all"] and member not in self.model.equations:
                raise Fault(tokens[0].line, f"'{member}' in the Model statement is not a declared equation")
        # As in GAMS, "all" means the equations declared so far.
        self.model.members = list(self.model.equations) if members == ["all"] else members
        self._models[tokens[1].text.lower()] = self.model.members

    def _solve(self, tokens: list[Token]) -> None:
        line = tokens[0].line
        words = [token.text.lower() for token in tokens]
        _reject_swallowed(tokens[1:])
        if self._solved:
            raise Fault(line, "a second Solve statement is not supported; keep one problem in a file")
        senses = [place for place in range(2, len(words) - 1) if words[place] in _SENSES]
        if not senses or "=" in words:
            raise Fault(line, "expected 'Solve model using NLP minimizing variable;', or 'maximizing'")
        if words[1] not in self._models:
            raise Fault(line, f"the model '{tokens[1].text}' is not declared")
        self.model.members = self._models[words[1]]
        self.model.sense, self.model.objective = words[senses[0]][:3], words[senses[0] + 1]
        if self.model.objective not in self.model.index:
            raise Fault(line, f"the objective '{self.model.objective}' is not a declared variable")
        self._solved = True


def _reject_swallowed(tokens: list[Token]) -> None:
    """A statement that is skipped must not hide the next one behind a missing semicolon."""
    for place, token in enumerate(tokens):
        words = [following.text.lower() for following in tokens[place : place + 3]]
        starts_line = place > 0 and token.line > tokens[place - 1].line
        bound = words in ([".", suffix, "="] for suffix in ("lo", "up", "fx"))
        if token.text == ".." or bound or (starts_line and words[0] in _STARTS):
            raise Fault(token.line, "a semicolon is missing before this statement")


def _declared(tokens: list[Token]) -> Iterator[Token]:
    """The names in a declaration. Commas and line ends separate them; what follows a name is explanatory text."""
    _reject_swallowed(tokens)
    name = None
    for place, token in enumerate(tokens):
        if token.text == ",":
            name = None
        elif name is None or token.line > name.line:
            if token.kind != "name":
                raise Fault(token.line, f"expected a name, found '{token.text}'")
            name = token
            yield name
        elif token.text == "/" or (token.text == "(" and tokens[place - 1] is name):
            raise Fault(token.line, f"{name.text} is declared with sets or data, which are not supported")
