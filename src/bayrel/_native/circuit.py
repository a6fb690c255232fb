# bayrel: vectorised
"""The forward and backward passes of an arithmetic circuit, over several columns at once.

The backward pass is reverse-mode differentiation (Darwiche, "A differential approach to inference in Bayesian
networks", JACM 50, 2003). Every operation reads only earlier slots, so one sweep each way is enough.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import DoublesOut, DoubleTable, DoubleTableOut, Int32s, Int32Table
from cython.cimports.bayrel._native.circuit import Circuit, Operation


@cython.cfunc
def _circuit(operations: Int32Table, inputs: DoubleTable) -> Circuit:
    count = operations.shape[0]
    rows = cython.cast(cython.pointer[Operation], cython.address(operations[0, 0])) if count else cython.NULL
    return Circuit(rows, count, 2 + inputs.shape[0])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _forward(circuit: Circuit, values: cython.p_double, width: cython.Py_ssize_t) -> cython.void:
    sums = cython.declare(cython.double[8])
    for i in range(circuit.count):
        operation = circuit.operations[i]
        a, b = values + operation.a * width, values + operation.b * width
        c, d = values + operation.c * width, values + operation.d * width
        result = values + (circuit.first + i) * width
        if width == 8:  # all are read before any is written, or the compiler would not vectorise so short a loop
            for lane in range(8):
                sums[lane] = a[lane] * b[lane] + c[lane] * d[lane]
            for lane in range(8):
                result[lane] = sums[lane]
        else:
            for lane in range(width):
                result[lane] = a[lane] * b[lane] + c[lane] * d[lane]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _backward(
    circuit: Circuit, values: cython.p_double, slopes: cython.p_double, width: cython.Py_ssize_t
) -> cython.void:
    for i in range(circuit.count - 1, -1, -1):
        operation, own = circuit.operations[i], (circuit.first + i) * width
        a, b, c, d = operation.a * width, operation.b * width, operation.c * width, operation.d * width
        for lane in range(width):
            slope = slopes[own + lane]
            slopes[a + lane] += slope * values[b + lane]
            slopes[b + lane] += slope * values[a + lane]
            slopes[c + lane] += slope * values[d + lane]
            slopes[d + lane] += slope * values[c + lane]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _evaluate(
    circuit: Circuit, inputs: DoubleTable, column: cython.Py_ssize_t, lanes: cython.Py_ssize_t, values: DoublesOut
) -> cython.void:
    for lane in range(lanes):
        values[lane], values[lanes + lane] = 0.0, 1.0
    for i in range(inputs.shape[0]):
        for lane in range(lanes):
            values[(2 + i) * lanes + lane] = inputs[i, column + lane]
    if lanes == 1:  # a constant width lets the compiler drop the inner loop
        _forward(circuit, cython.address(values[0]), 1)
    elif lanes == 8:
        _forward(circuit, cython.address(values[0]), 8)
    else:
        _forward(circuit, cython.address(values[0]), lanes)


@cython.cfunc
def _aligned(count: cython.Py_ssize_t) -> DoublesOut:
    """Room that starts a cache line, so that a slot of eight lanes fills one and not parts of two."""
    room: DoublesOut = np.empty(count + 8)
    start: cython.Py_ssize_t = 8 - cython.cast(cython.size_t, cython.address(room[0])) // 8 % 8
    return room[start : start + count]


def forward(
    operations: Int32Table,
    outputs: Int32s,
    inputs: DoubleTable,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    width: cython.Py_ssize_t,
    found: DoubleTableOut,
) -> None:
    """Fill the columns from `start` to `stop` of `found`, `width` at a time."""
    circuit = _circuit(operations, inputs)
    values: DoublesOut = _aligned((circuit.first + circuit.count) * width)
    with cython.nogil:
        while start < stop:
            lanes = min(width, stop - start)
            _evaluate(circuit, inputs, start, lanes, values)
            for i in range(outputs.shape[0]):
                for lane in range(lanes):
                    found[i, start + lane] = values[outputs[i] * lanes + lane]
            start += lanes


def backward(
    operations: Int32Table,
    output: cython.Py_ssize_t,
    inputs: DoubleTable,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    width: cython.Py_ssize_t,
    found: DoubleTableOut,
) -> None:
    """Likewise, with the output in the first row and its derivative by each input in the next."""
    circuit = _circuit(operations, inputs)
    values: DoublesOut = _aligned((circuit.first + circuit.count) * width)
    slopes: DoublesOut = _aligned(values.shape[0])
    with cython.nogil:
        while start < stop:
            lanes = min(width, stop - start)
            _evaluate(circuit, inputs, start, lanes, values)
            slopes[:] = 0.0
            slopes[output * lanes : (output + 1) * lanes] = 1.0
            if lanes == 1:
                _backward(circuit, cython.address(values[0]), cython.address(slopes[0]), 1)
            else:
                _backward(circuit, cython.address(values[0]), cython.address(slopes[0]), lanes)
            for lane in range(lanes):
                found[0, start + lane] = values[output * lanes + lane]
                for i in range(inputs.shape[0]):
                    found[1 + i, start + lane] = slopes[(2 + i) * lanes + lane]
            start += lanes
