"""Options of the stochastic commands that, as in Dynare, stay in force for later ones."""

from dataclasses import replace

from dynnb.commands import options
from dynnb.commands.state import State
from dynnb.language.syntax import Command, flatten

_SETUPS = ("simul", "perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup")


def with_earlier_options(state: State, command: Command, *names: str) -> Command:
    """The command, with those of these options that it omits and that an earlier one of its kind gave."""
    keys = {name: f"{command.keyword}.{name}" for name in names}
    given = {key: option for name, key in keys.items() if (option := command.option(name))}
    earlier = [state.written_options[key] for key in keys.values() if key in state.written_options and key not in given]
    state.written_options = {**state.written_options, **given}
    return replace(command, options=(*command.options, *earlier))


def lasting_periods(state: State, command: Command) -> int:
    """The `periods` in force for `stoch_simul` and `forecast`, which share it. 0 means that there is none.

    In a program that also has a perfect-foresight simulation, they keep it apart from that simulation's horizon.
    """
    keywords = {each.keyword for each in flatten(state.program) if isinstance(each, Command)}
    key = "periods" if keywords.isdisjoint(_SETUPS) else "stochastic.periods"
    if option := command.option("periods"):
        state.options[key] = options.count(state, option)
        # A simulation that has no horizon of its own may still take this one.
        if not state.options.get("periods"):
            state.options["periods"] = state.options[key]
    return int(state.options.get(key, 0))
