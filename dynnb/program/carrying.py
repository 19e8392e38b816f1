"""Carrying the results of earlier cells along: the last of each kind runs again, when it is used or asked for."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dynnb.commands.context import Parts
from dynnb.commands.declaration import CommandDeclaration, Role, declarations
from dynnb.language.syntax import Command, Control, Keyworded, Option, Statement, flatten
from dynnb.program.dropping import result_parts, results_read
from dynnb.program.editing import with_option, with_options
from dynnb.program.steps import Program, Step, edited, optional_products


@dataclass(frozen=True, eq=False)
class CarriedResult:
    """One command, with the options that were in force for it, and the MATLAB lines that edited what it produced."""

    step: Step
    edits: tuple[Step, ...] = ()
    # The parts that it took from the results before it.
    sources: Parts = frozenset()

    @property
    def command(self) -> Command:
        assert isinstance(self.step.statement, Command)
        return self.step.statement

    @property
    def declaration(self) -> CommandDeclaration:
        return self.step.declarations[0]

    @property
    def steps(self) -> Program:
        return [self.step, *self.edits]


@dataclass(frozen=True, eq=False)
class Carried:
    """The results of a program, in order; and the options that later commands inherit, by their names in options_."""

    results: Sequence[CarriedResult]
    inherited: dict[str, Option]

    def after(self, steps: Program) -> "Carried":
        """Without the inherited options that these steps set anew."""
        keys = set().union(*map(options_set, steps))
        return replace(self, inherited={key: option for key, option in self.inherited.items() if key not in keys})


def carried_results(program: Program) -> Carried:
    results: list[CarriedResult] = []
    # Only those of the commands that leave their place: the others will set their options again.
    in_force: dict[str, Option] = {}
    inherited_keys: set[str] = set()
    for step in program:
        for single in _single_statements(step):
            for key in options_set(single):
                in_force.pop(key, None)
            for declaration, statement in single.commands():
                if not declaration.stays:
                    in_force |= _staying_options(declaration, statement)
                    inherited_keys |= _inherited_keys(declaration)
                if declaration.role is Role.RESULT:
                    new = Step(_with_options_in_force(declaration, statement, in_force), step.cell)
                    results = _added(results, new)
        if not step.declarations and step.edits & result_parts():
            results = _with_edit(results, step)
    return Carried(results, {key: option for key, option in in_force.items() if key in inherited_keys})


def _single_statements(step: Step) -> Program:
    if not isinstance(step.statement, Control):
        return [step]
    return [Step(each, step.cell) for each in flatten([step.statement]) if not isinstance(each, Control)]


def options_set(step: Step) -> set[str]:
    """The fields of options_ that a step sets, by an option or in a MATLAB line."""
    assigned = {name.removeprefix("options_.") for name in step.writes if name.startswith("options_.")}
    return assigned.union(*(_staying_options(*command) for command in step.commands()))


def _staying_options(declaration: CommandDeclaration, statement: Keyworded) -> dict[str, Option]:
    found = {}
    for written in statement.options:
        if (declared := declaration.option_fields.get(written.name)) and declared.in_force:
            found[declared.in_force] = written
    return found


def _inherited_keys(declaration: CommandDeclaration) -> set[str]:
    return {each.in_force for each in declaration.option_fields.values() if each.inherited and each.in_force}


def _with_options_in_force(
    declaration: CommandDeclaration, statement: Keyworded, in_force: dict[str, Option]
) -> Keyworded:
    """The command as it must read on its own. Inherited options are left out, since a later cell may change them."""
    inherited, own = _inherited_keys(declaration), _staying_options(declaration, statement)
    earlier = []
    for key, option in in_force.items():
        declared = declaration.option_fields.get(option.name)
        if declared and declared.in_force == key and key not in own and key not in inherited:
            earlier.append(option)
    left_out = [option for key, option in own.items() if key in inherited]
    return replace(statement, options=(*earlier, *(each for each in statement.options if each not in left_out)))


def _builds_on(user: Step, producer: Step) -> bool:
    return not producer.produces.isdisjoint(user.uses - user.produces)


def _surviving(results: Sequence[CarriedResult], new: Step, *, is_repeat: bool = False) -> list[CarriedResult]:
    """The results that a later one leaves standing. A solver does not end the set-up that it builds on."""
    kept = []
    for old in results:
        if _builds_on(new, old.step) or (is_repeat and _builds_on(old.step, new)):
            kept.append(old)
        elif old.declaration.produces.isdisjoint(new.produces):
            kept.append(_without_products(old, new.produces))
    return kept


def _without_products(result: CarriedResult, parts: Parts) -> CarriedResult:
    """The result without the options that would produce these parts again, as `periods` does a random path."""
    for name, part in optional_products(result.declaration, result.command).items():
        if part in parts:
            result = replace(result, step=Step(with_options(result.command, f"{name}=0"), result.step.cell))
    return result


def _added(results: Sequence[CarriedResult], step: Step) -> list[CarriedResult]:
    """The results after one more. Those that built on its kind, as a forecast on a decision rule, now follow it."""
    kept = _surviving(results, step)
    new = CarriedResult(step, sources=step.uses & _products(kept))
    followers = [old for old in kept if _follows(old, step)]
    return [*(old for old in kept if old not in followers), new, *followers]


def _products(results: Sequence[CarriedResult]) -> Parts:
    return frozenset(part for result in results for part in result.step.produces)


def _follows(old: CarriedResult, new: Step) -> bool:
    if not _builds_on(old.step, new) or _builds_on(new, old.step):
        return False
    return not old.sources or not old.sources.isdisjoint(new.produces)


def _with_edit(results: Sequence[CarriedResult], edit: Step) -> list[CarriedResult]:
    """A line that edits a set-up goes along with it. One that edits a solved path is forgotten."""
    last = next((each for each in reversed(results) if each.step.produces & edit.edits), None)
    if last is None or last.step.simulates:
        return list(results)
    return [replace(each, edits=(*each.edits, edit)) if each is last else each for each in results]


def with_results(new: Program, carried: Carried, variables: Container[str], *, is_repeat: bool = False) -> Program:
    """The new steps, each after the carried results that it uses, and then the carried results that are left."""
    new = _with_needed_commands(new, carried)
    lasting = carried.results
    for step in new:
        for declaration, statement in step.commands():
            if declaration.role is Role.RESULT or not declaration.produces.isdisjoint(result_parts()):
                lasting = _surviving(lasting, Step(statement, step.cell), is_repeat=is_repeat)
    # A display may still show a result that its cell goes on to replace, but no result builds on such a one.
    showable = list({each.declaration: each for each in [*carried.results, *lasting]}.values())

    steps: Program = []
    produced: Parts = frozenset()
    has_run: set[CommandDeclaration] = set()
    for step in new:
        produced |= step.produces
        candidates = lasting if step.has_role(Role.RESULT) else showable
        wanted = _latest(step.uses - step.produces, candidates, produced) | results_read(step, variables)
        for result in _producers(candidates, wanted, produced):
            if result.declaration not in has_run:
                has_run.add(result.declaration)
                steps += result.steps
        steps.append(step)
    steps += [step for result in lasting if result.declaration not in has_run for step in result.steps]
    return with_inherited_options(steps, carried.inherited)


def _with_needed_commands(new: Program, carried: Carried) -> Program:
    """A solver whose cell has no set-up gets the last one again, or else a plain one."""
    steps: Program = []
    produced: Parts = frozenset()
    for step in new:
        produced |= step.produces
        for declaration in step.declarations:
            needed = declarations(step.cell.is_continuous)[declaration.needs] if declaration.needs else None
            if needed and not needed.produces <= produced:
                steps += _made_again(needed, step, carried)
                produced |= needed.produces
        steps.append(step)
    return steps


def _made_again(needed: CommandDeclaration, user: Step, carried: Carried) -> Program:
    """It counts as a step of the cell that asked for it."""
    for old in carried.results:
        if old.declaration.produces == needed.produces:
            return [Step(replace(old.command, keyword=needed.keyword), user.cell), *old.edits]
    return [Step(Command(user.statement.span, needed.keyword, ()), user.cell)]


def _latest(used: Parts, results: Sequence[CarriedResult], produced: Parts) -> Parts:
    """Of the results that a command can use, such as a path or a decision rule, it takes those of the latest cell."""
    offered = [result for result in results if result.step.produces & used]
    if not offered or used & produced & result_parts():
        return frozenset()
    latest = max(result.step.cell.number for result in offered)
    return used & _products([result for result in offered if result.step.cell.number == latest])


def _producers(results: Sequence[CarriedResult], wanted: Parts, produced: Parts) -> list[CarriedResult]:
    """The results that give the wanted parts, with those that they use in turn, in order."""
    found = []
    for result in reversed(results):
        if result.step.produces & (wanted - produced):
            found.append(result)
            wanted = (wanted - result.step.produces) | result.step.uses
    return found[::-1]


def with_inherited_options(steps: Program, inherited: dict[str, Option]) -> Program:
    """Each command takes the inherited options, such as the last horizon, until a statement sets its own."""
    left = dict(inherited)

    def complete(step: Step, statement: Statement) -> Iterator[Statement]:
        for key in options_set(Step(statement, step.cell)):
            left.pop(key, None)
        if isinstance(statement, Command) and not (declaration := step.declaration_of(statement)).stays:
            for key, option in left.items():
                declared = declaration.option_fields.get(option.name)
                if declared and declared.inherited and declared.in_force == key:
                    statement = with_option(statement, option)
        yield statement

    return [new for step in steps for new in edited(step, partial(complete, step))] if left else steps
