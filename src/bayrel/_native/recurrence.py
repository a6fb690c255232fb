"""Find the states in which a chain can stay for ever."""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut, Int64s, Int64sOut


def recurrent_states(firsts: Int64s, targets: Int32s, starts: Int64s) -> np.ndarray:
    """Those that can be reached and lie in a class with no way out. State i's edges begin at `firsts[i]`.

    By Tarjan's search for strong components ("Depth-first search and linear graph algorithms", SIAM J. Computing 1,
    1972). A state's `lowest` is 0 until it is met, and -1 once its component is complete.
    """
    size = firsts.shape[0] - 1
    lowest: Int64sOut = np.zeros(size, np.int64)
    order: Int64sOut = np.empty(size, np.int64)
    path: Int64sOut = np.empty(size, np.int64)
    pending: Int64sOut = np.empty(size, np.int64)
    next_edge: Int64sOut = np.array(firsts)
    leaves: Int32sOut = np.zeros(size, np.int32)  # whether it, or a descendant in its component, has an edge out
    is_recurrent: Int32sOut = np.zeros(size, np.int32)
    met: cython.Py_ssize_t = 0
    waiting: cython.Py_ssize_t = 0
    with cython.nogil:
        for i in range(starts.shape[0]):
            depth: cython.Py_ssize_t = -1 if lowest[starts[i]] else 0
            path[0] = starts[i]
            while depth >= 0:
                state = path[depth]
                if lowest[state] == 0:
                    met += 1
                    lowest[state], order[state], pending[waiting] = met, met, state
                    waiting += 1
                if next_edge[state] < firsts[state + 1]:
                    target: cython.Py_ssize_t = targets[next_edge[state]]
                    if lowest[target] == 0:  # this edge is looked at again on the way back
                        depth += 1
                        path[depth] = target
                        continue
                    next_edge[state] += 1
                    leaves[state] |= lowest[target] < 0 or leaves[target]
                    if lowest[target] > 0:
                        lowest[state] = min(lowest[state], lowest[target])
                    continue
                depth -= 1
                while lowest[state] == order[state]:
                    waiting -= 1
                    lowest[pending[waiting]], is_recurrent[pending[waiting]] = -1, not leaves[state]
    return np.flatnonzero(is_recurrent)
