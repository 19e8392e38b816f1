"""The interpreter on a host of a few lines, which shows that the protocol is all that it needs."""

import numpy as np
import pytest

from dynnb.errors import ModelError
from dynnb.language.parser import parse_text
from dynnb.matlab.host import HostFunction
from dynnb.matlab.interpreter import MatlabInterpreter
from dynnb.matlab.values import MatlabError
from dynnb.matlab.workspace import Unknown, Workspace


class RecordingHost:
    chart_keywords = frozenset({"rplot"})

    def __init__(self):
        self.workspace, self.fields = Workspace(), {"M_.params": np.array([[1.0], [2.0]])}
        self.ran, self.skipped, self.assigned, self.kept = [], [], [], []

    def read_field(self, name):
        return self.fields.get(name)

    def write_field(self, name, value, span):
        if name not in self.fields:
            raise MatlabError("no such field")
        self.fields[name] = value

    def function(self, name):
        return {
            "twice": HostFunction(lambda arguments: (2 * arguments[0].number(),)),
            "keep": HostFunction(lambda arguments: self.kept.append(arguments[0].value) or (), 0, (1,)),
        }.get(name)

    def missing(self, name, node):
        return ModelError(f"'{name}' is unknown", node.span)

    def run(self, statement):
        self.workspace.require_no_skipped_line(statement.span)
        self.ran.append(statement.keyword)

    def is_declared(self, name):
        return False

    def has_script(self, name):
        return name == "steadyy"

    def report_assignment(self, name, value, span):
        self.assigned.append(name)

    def report_skipped(self, span):
        self.skipped.append(span.written)


def run(text, host=None):
    host, program = host or RecordingHost(), parse_text(text, "test")
    interpreter = MatlabInterpreter(program, host.workspace, host)
    for index in range(len(program)):
        interpreter.run(index)
    return host


def test_the_host_runs_dynares_statements_as_the_control_flow_says():
    host = run("for i = 1:5\nif i == 2\ncheck;\nelseif i == 4\nbreak\nelse\nsteady;\nend\nend\nreturn\nresid;")
    assert host.ran == ["steady", "check", "steady"]


def test_fields_are_read_and_written_through_the_host():
    host = run("M_.params(2) = M_.params(1) + twice(3);\nx = M_.params';")
    assert host.fields["M_.params"].tolist() == [[1], [7]]
    assert host.workspace.variables["x"].tolist() == [[1, 7]]
    assert host.assigned == ["x"]


def test_a_function_without_results_runs_only_as_a_statement_with_its_arguments():
    host = run("keep(twice(2));\nx = keep(1);\nkeep(1, 2);")
    assert host.kept == [4]
    assert isinstance(host.workspace.variables["x"], Unknown)
    assert host.skipped == ["x = keep(1)", "keep(1, 2)"]


def test_a_field_that_the_host_refuses_stops_the_next_command():
    assert run("steady;\nM_.other = 1;").skipped == ["M_.other = 1"]
    with pytest.raises(ModelError, match=r"could change what follows.*no such field"):
        run("M_.other = 1;\nsteady;")


def test_the_host_says_which_commands_only_draw():
    text = "if undefined\nrplot y;\nend\nsteady;"
    assert run(text).ran == ["steady"]
    host = RecordingHost()
    host.chart_keywords = ()
    with pytest.raises(ModelError, match="changes the results"):
        run(text, host)


def test_a_script_in_the_folder_is_not_taken_for_a_misspelt_command():
    assert run("steadyy;").skipped == ["steadyy"]
    with pytest.raises(ModelError, match="did you mean 'steady'"):
        run("steadyx;")
