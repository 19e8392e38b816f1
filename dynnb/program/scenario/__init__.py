"""Variants of a session's experiment, for `rerun`, `sweep` and the explorer.

A `Scenario` says what differs. `edits` turns it into model text, so that `to_mod()` and Show cell hold it; only the
blocks that are written differ between `discrete` and `continuous` time. A `Runner` runs the edited program on the
session's compiled model. `arguments` checks what a user passes, and `selecting` cuts a program down to one result.
"""
