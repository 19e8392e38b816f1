"""Options of the stochastic commands that, as in Dynare, stay in force for later ones."""

from dataclasses import replace

from dynnb.commands import old_options
from dynnb.commands.context import Context
from dynnb.commands.perturbation.parts import WRITTEN_OPTIONS
from dynnb.language.syntax import Command, flatten

_SETUPS = ("simul", "perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup")


def with_earlier_options(context: Context, statement: Command, *names: str) -> Command:
    """The command, with those of these options that it omits and that an earlier one of its kind gave."""
    keys = {name: f"{statement.keyword}.{name}" for name in names}
    given = {key: option for name, key in keys.items() if (option := statement.option(name))}
    earlier = [
        context[WRITTEN_OPTIONS][key] for key in keys.values() if key in context[WRITTEN_OPTIONS] and key not in given
    ]
    context[WRITTEN_OPTIONS] = {**context[WRITTEN_OPTIONS], **given}
    return replace(statement, options=(*statement.options, *earlier))


def lasting_periods(context: Context, statement: Command) -> int:
    """The `periods` in force for `stoch_simul` and `forecast`, which share it. 0 means that there is none.

    In a program that also has a perfect-foresight simulation, they keep it apart from that simulation's horizon.
    """
    keywords = {each.keyword for each in flatten(context.replay.statements) if isinstance(each, Command)}
    key = "periods" if keywords.isdisjoint(_SETUPS) else "stochastic.periods"
    if option := statement.option("periods"):
        context.options[key] = old_options.count(context, option)
        # A simulation that has no horizon of its own may still take this one.
        if not context.options.get("periods"):
            context.options["periods"] = context.options[key]
    return int(context.options.get(key, 0))
