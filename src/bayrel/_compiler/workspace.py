"""What a model keeps between questions."""

import threading

from bayrel._budget import ticking
from bayrel._compiler.compiled import Compiler
from bayrel._compiler.solver import Solver
from bayrel._semantics.system import System
from bayrel._values.values import Values


class Workspace(threading.local):
    """Questions add to the tape and the graph, so each thread gets its own. The solved modules are shared."""

    def __init__(self, system: System, solver: Solver) -> None:
        self.values = Values(system)
        for name in ticking(system.nodes, "checking the model"):
            self.values.validate(name)
        for tree in system.event_trees.values():
            self.values.frequency(tree)
        self.compiler = Compiler(self.values, solver)
