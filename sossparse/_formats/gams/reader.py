"""The statements of a GAMS scalar file."""

import re

from sossparse._algebra.numbers import INFINITY, ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.fault import Fault
from sossparse._formats.gams import settings
from sossparse._formats.gams.directives import Preprocessor
from sossparse._formats.gams.expressions import ExpressionParser
from sossparse._formats.gams.indexed import IndexedVariables
from sossparse._formats.gams.model import KINDS, Equation, GamsModel, Value, Variable
from sossparse._formats.gams.scalars import scalars
from sossparse._formats.gams.statements import declared, reject_swallowed, split_at_keywords
from sossparse._formats.gams.tokens import ONLY_SCALAR, Token, statements
from sossparse._problem.terms.table import is_constant
from sossparse._problem.translation import Translation
from sossparse._support.errors import ModelError, TooLargeError

_MODEL_TYPE, _OBJECTIVE = (
    r"(?:using|us|use) (?P<type>\w+|% \w+ %)",
    r"(?P<sense>min|max)[a-z]* (?P<name>\w+)",
)
_SOLVES = [re.compile(form) for form in (f"(?:{_MODEL_TYPE} )?{_OBJECTIVE}", f"{_OBJECTIVE} {_MODEL_TYPE}")]
_NEED_NO_SEMICOLON = ("solve", "option", "options", "display")


def parse_gams(text: str, source: str) -> Translation:
    """Reads the text of a GAMS file. `source` names it in messages."""
    reader = _Reader()
    try:
        for tokens, ended in statements(Preprocessor().lines(text)):
            *others, last = split_at_keywords(tokens, reader.model.index)
            if not ended and not reader.solved and last[0].text.lower() not in _NEED_NO_SEMICOLON:
                raise Fault(
                    last[0].line, f"the statement that starts with '{last[0].text}' has no ';'; is the file cut short?"
                )
            for statement in (*others, last):
                reader.read(statement)
        return reader.translation()
    except Fault as fault:
        raise fault.within(source, reader.equation and f"equation {reader.equation}") from None


class _Reader:
    """Builds a model from a file's statements, one at a time."""

    def __init__(self) -> None:
        self.model = GamsModel()
        self.equation, self.solved = "", False
        self.expressions = ExpressionParser(self.model.index)
        self._models: dict[str, list[str]] = {}
        self._indexed = IndexedVariables()

    def translation(self) -> Translation:
        try:
            return Translation(self.model.problem(self.expressions.operations.table))
        except TooLargeError as error:
            raise Fault(0, str(error), too_large=True) from None
        except ModelError as error:
            raise Fault(0, str(error)) from None

    def read(self, tokens: list[Token]) -> None:
        """Reads one statement into the model."""
        words = [token.text.lower() for token in tokens[:2]]
        if words[0] in ("set", "sets") and not self.solved and words[0] not in self.model.index:
            return self._indexed.declare_sets(tokens[1:])
        is_declaration = "variable" in words or "variables" in words
        for statement in [tokens] if self.solved or is_declaration else self._indexed.scalar_forms(tokens):
            self._read_scalar(statement)

    def _read_scalar(self, tokens: list[Token]) -> None:
        """Reads one statement that involves no sets, by its first two words."""
        word, second = [*(token.text.lower() for token in tokens[:2]), ""][:2]
        is_typed = word in KINDS and second in ("variable", "variables")
        if second == "..":
            self._define(tokens)
        elif second in ("(", "$") and any(token.text == ".." for token in tokens):
            raise Fault(tokens[0].line, f"the equation {tokens[0].text} has indices or a condition; {ONLY_SCALAR}")
        elif is_typed:
            self._declare_variables(tokens[2:], word)
        elif word == "solve" and second != ".":
            self._solve(tokens)
        elif self.solved:
            self._report(tokens)
        elif second == ".":
            self._assign(tokens)
        elif word in ("variable", "variables"):
            self._declare_variables(tokens[1:], None)
        elif word in ("equation", "equations"):
            for name in declared(tokens[1:]):
                self.model.equations.setdefault(name.text.lower(), Equation(name.text, name.line))
        elif word in ("scalar", "scalars"):
            self._declare_scalars(tokens[1:])
        elif word in ("model", "models"):
            self._declare_model(tokens)
        elif word in ("option", "options"):
            _check_options(tokens[1:])
        elif word == "display":
            reject_swallowed(tokens[1:])
        else:
            raise Fault(
                tokens[0].line,
                f"the statement '{' '.join(token.text for token in tokens[:3])} ...' is not supported; {ONLY_SCALAR}",
            )

    def _report(self, tokens: list[Token]) -> None:
        """What runs after the one Solve cannot change what was solved. A bound there is most likely misplaced."""
        words = [token.text.lower() for token in tokens]
        if "solve" in words:
            raise Fault(tokens[0].line, "a second Solve statement is not supported; keep one problem in a file")
        is_variable = words[0] in self.model.index or self._indexed.has(words[0])
        if is_variable and words[1:3] in ([".", suffix] for suffix in ("lo", "up", "fx")) and "=" in words:
            raise Fault(
                tokens[0].line, f"{words[0]}.{words[2]} is set after the Solve statement; move it above, or remove it"
            )

    def _declare_variables(self, tokens: list[Token], kind: str | None) -> None:
        """Adds the variables of a declaration to the model. A later declaration may change their kind."""
        for name in declared(tokens if self.solved else self._indexed.without_domains(tokens)):
            if self.solved and (name.text.lower() in self.model.index or self._indexed.has(name.text)):
                raise Fault(name.line, f"{name.text} gets its type after the Solve statement; move that above")
            for member, ordered_set in () if self.solved else self._indexed.members(name.text):
                index = self.model.index.setdefault(member.lower(), len(self.model.variables))
                if index == len(self.model.variables):
                    self.model.variables.append(Variable(member, name.line, ordered_set=ordered_set))
                if kind:
                    self.model.variables[index].kind, self.model.variables[index].line = kind, name.line

    def _declare_scalars(self, tokens: list[Token]) -> None:
        for name, value in scalars(tokens):
            if name.text.lower() in self.expressions.scalars or name.text.lower() in self.model.index:
                raise Fault(name.line, f"{name.text} is declared twice")
            self.expressions.floats = self.expressions.scalar_floats[name.text.lower()] = []
            self.expressions.scalars[name.text.lower()] = self.expressions.parse(value, name.line)[0]

    def _define(self, tokens: list[Token]) -> None:
        """Reads the definition of an equation: `name.. left =E= right`, or with another relation."""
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
        equation.terms = self.expressions.operations.table.cited = set()
        self.expressions.floats = equation.floats
        left, written = self.expressions.parse(tokens[2:place], line)
        right, subtracted = self.expressions.parse(tokens[place + 1 :], tokens[place].line)
        equation.difference = left - right
        names = [token.text.lower() for token in tokens[2:] if token.kind == "name"]
        if "eps" in names:
            equation.kept = {self.model.index[name] for name in names if name in self.model.index}
        equation.written = written.add(subtracted, -ONE)
        self.equation, self.expressions.operations.table.cited = "", set()

    def _assign(self, tokens: list[Token]) -> None:
        """Reads an assignment such as x.lo = 0, and refuses one that could change the problem in an unknown way."""
        _, owner, line = tokens[0]
        if len(tokens) < 5 or tokens[3].text != "=":
            raise Fault(line, f"expected an assignment such as {owner}.lo = 0, without sets or conditions")
        suffix = tokens[2].text.lower()
        if any(token.text in ("=", "..") for token in tokens[4:]):
            raise Fault(line, f"a semicolon is missing after the assignment to {owner}.{suffix}")
        if owner.lower() in self.model.index:
            return self._assign_to(self.model.variables[self.model.index[owner.lower()]], suffix, tokens[4:], line)
        if owner.lower() not in self._models and owner.lower() not in self.model.equations:
            raise Fault(line, f"'{owner}' is not a declared variable")
        if suffix not in (settings.MODEL_ATTRIBUTES if owner.lower() in self._models else settings.EQUATION_ATTRIBUTES):
            raise Fault(line, f"{owner}.{suffix} is not supported and could change the problem; remove it")

    def _assign_to(self, variable: Variable, suffix: str, tokens: list[Token], line: int) -> None:
        """Reads the right side of `variable.suffix = value`, and stores the bound, level or priority that it sets."""
        self.expressions.floats = self.model.bound_floats if suffix in ("lo", "up", "fx") else []
        if suffix in ("prior", "scale", "stage"):
            # GAMS keeps the three in one field, and an infinite priority makes a discrete variable continuous.
            variable.is_relaxed = variable.is_discrete and self._value(tokens, line) == INFINITY
        elif suffix == "l":
            try:
                variable.level = self._value(tokens, line)
            except Fault:
                variable.level = None  # Only a starting value is lost.
        elif suffix in ("lo", "up", "fx"):
            value = self._value(tokens, line)
            if (suffix != "up" and value == INFINITY) or (suffix != "lo" and value == -INFINITY):
                raise Fault(line, f"{variable.name}.{suffix} cannot be {value}")
            variable.lower = variable.lower if suffix == "up" else value
            variable.upper = variable.upper if suffix == "lo" else value
            variable.level = value if suffix == "fx" else variable.level
        elif suffix != "m":
            raise Fault(line, f"the suffix .{suffix} is not supported; use .lo, .up, .fx, .l or .m")

    def _value(self, tokens: list[Token], line: int) -> Value:
        text = "".join(token.text for token in tokens[:3]).lower()
        if text in ("inf", "+inf", "-inf"):
            return float(text)
        value = self.expressions.parse(tokens, line, self._attribute)[0]
        if not is_constant(value):
            raise Fault(line, "a bound must be a number")
        return value

    def _attribute(self, index: int, suffix: Token) -> Polynomial:
        variable = self.model.variables[index]
        value = dict(zip(("lo", "up", "l"), (*variable.bounds(), variable.level))).get(suffix.text.lower())
        if not isinstance(value, Polynomial):
            raise Fault(suffix.line, f"{variable.name}.{suffix.text} has no finite value here; write the number")
        return Polynomial(value)

    def _declare_model(self, tokens: list[Token]) -> None:
        """Reads `Model name / list /`. An entry of the list may add (+) or remove (-) equations and earlier models."""
        slashes = [place for place, token in enumerate(tokens) if token.text == "/"]
        if len(slashes) != 2 or slashes[1] != len(tokens) - 1 or tokens[1].kind != "name":
            raise Fault(tokens[0].line, "expected 'Model name / all /;' or a list of equations between the slashes")
        members: dict[str, None] = {}
        entry: dict[str, None] = {}
        for place in range(slashes[0] + 1, slashes[1]):
            word, before = tokens[place].text.lower(), tokens[place - 1].text
            if word in (",", "+", "-"):
                continue
            if word != "all" and word not in self.model.equations and word not in self._models:
                raise Fault(tokens[0].line, f"'{word}' in the Model statement is not a declared equation")
            # As in GAMS, "all" means the equations declared so far.
            named = dict.fromkeys(self.model.equations if word == "all" else self._models.get(word, [word]))
            if before not in ("+", "-"):
                members.update(entry)
                entry = {}
            for name in named:
                if before == "-":
                    entry.pop(name, None)
                else:
                    entry[name] = None
        self.model.members = self._models[tokens[1].text.lower()] = list(members | entry)

    def _solve(self, tokens: list[Token]) -> None:
        """Reads the Solve statement, which names the model, its type, the sense and the objective variable."""
        line, words = tokens[0].line, [token.text.lower() for token in tokens]
        reject_swallowed(tokens[1:])
        if self.solved:
            raise Fault(line, "a second Solve statement is not supported; keep one problem in a file")
        match = next(filter(None, (form.fullmatch(" ".join(words[2:])) for form in _SOLVES)), None)
        if not match:
            raise Fault(line, "expected 'Solve model using NLP minimizing variable;', or 'maximizing'")
        if self._models and words[1] not in self._models:
            raise Fault(line, f"the model '{tokens[1].text}' is not declared")
        # GAMS Convert writes %MINLP% for MINLP, and SparsePOP's copies of its files have lost the line that sets it.
        kind = (match["type"] or "nlp").strip("% ")
        if kind not in settings.MODEL_TYPES + settings.RELAXED_MODEL_TYPES:
            raise Fault(line, f"the model type {kind.upper()} is not supported; use NLP or MINLP")
        for variable in self.model.variables:
            variable.is_relaxed |= kind in settings.RELAXED_MODEL_TYPES
        self.model.members = self._models.get(words[1])
        self.model.sense, self.model.objective = match["sense"], match["name"]
        if self.model.objective not in self.model.index:
            raise Fault(line, f"the objective '{self.model.objective}' is not a declared variable")
        self.solved = True


def _check_options(tokens: list[Token]) -> None:
    reject_swallowed(tokens)
    for place, token in enumerate(tokens):
        # Every name is that of an option, unless it is a value, or has a format for Display such as x:3.
        is_value = place and tokens[place - 1].text in ("=", ".", "%")
        is_format = [following.text for following in tokens[place + 1 : place + 2]] == [":"]
        if token.kind == "name" and not is_value and not is_format and token.text.lower() not in settings.OPTIONS:
            raise Fault(token.line, f"the option {token.text} is not supported and could change the problem; remove it")
