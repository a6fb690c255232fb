# bayrel: vectorised
"""Run a tape over many columns, a few at a time.

A slot holds a register only from when it is first needed until it is last read (linear scan: Poletto and Sarkar,
TOPLAS 21, 1999), so even a long tape works within the cache. No step writes to a register that it reads.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32s,
    Int32sOut,
    Int32Table,
    Int32TableOut,
)
from cython.cimports.bayrel._native.columns import OUTPUT, Allocation, Step, Sums
from cython.cimports.bayrel._native.elementary import log_each
from cython.cimports.bayrel._native.operations import BATCH, Code, Operands, Row, operate
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int32_t
from cython.cimports.libc.string import memcpy

_CACHED = cython.declare(cython.Py_ssize_t, 2**16)  # numbers


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill(plan: cython.pointer[Allocation], slot: int32_t, row: Row) -> cython.void:
    if plan.spare_count:
        plan.spare_count -= 1
        plan.registers[slot] = plan.spare[plan.spare_count]
    else:
        plan.registers[slot] = plan.register_count
        plan.register_count += 1
    if row.code == Code.CONSTANT:
        row.a = slot
    plan.steps[plan.step_count] = Step(row, plan.registers[slot])
    plan.step_count += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _release(plan: cython.pointer[Allocation], slot: int32_t) -> cython.void:
    if plan.registers[slot] >= 0:
        plan.spare[plan.spare_count], plan.registers[slot] = plan.registers[slot], -1
        plan.spare_count += 1


def schedule(table: Int32Table, outputs: Int32s) -> Any:
    """The steps, and how many registers they use."""
    rows, count = cython.cast(cython.pointer[Row], cython.address(table[0, 0])), table.shape[0]
    found = np.empty((count + outputs.shape[0], cython.sizeof(Step) // 4), np.int32)
    steps: Int32TableOut = found
    by_slot: Int32s = np.argsort(outputs, kind="stable").astype(np.int32)
    last_reader: Int32sOut = np.zeros(count, np.int32)
    registers: Int32sOut = np.full(count, -1, np.int32)
    spare: Int32sOut = np.empty(count, np.int32)
    first_step = cython.cast(cython.pointer[Step], cython.address(steps[0, 0]))
    allocation = Allocation(first_step, 0, cython.address(registers[0]), cython.address(spare[0]), 0, 0)
    plan = cython.address(allocation)
    written: cython.Py_ssize_t = 0
    with cython.nogil:
        for i in range(count):
            operands = cython.address(rows[i].a)
            for k in range(4 if rows[i].code > Code.INPUT else 0):
                last_reader[operands[k]] = i
        for i in range(count):
            row, operands = rows[i], cython.address(rows[i].a)
            if row.code > Code.INPUT:
                for k in range(4):
                    if registers[operands[k]] < 0:
                        _fill(plan, operands[k], rows[operands[k]])
                _fill(plan, i, Row(row.code, registers[row.a], registers[row.b], registers[row.c], registers[row.d]))
                for k in range(4):
                    if last_reader[operands[k]] == i:
                        _release(plan, operands[k])
            while written < outputs.shape[0] and outputs[by_slot[written]] == i:
                if registers[i] < 0:
                    _fill(plan, i, row)
                plan.steps[plan.step_count] = Step(Row(OUTPUT, by_slot[written], 0, 0, 0), registers[i])
                plan.step_count, written = plan.step_count + 1, written + 1
            if not last_reader[i]:
                _release(plan, i)
    return found[: plan.step_count], plan.register_count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _add(
    sums: cython.pointer[Sums],
    output: cython.Py_ssize_t,
    values: cython.p_const_double,
    totals: cython.p_double,
    lanes: cython.Py_ssize_t,
) -> cython.void:
    logs = cython.declare(cython.double[BATCH])
    if output >= sums.term_count:
        low, high = sums.ranges[2 * (output - sums.term_count)], sums.ranges[2 * (output - sums.term_count) + 1]
        for lane in range(lanes):
            totals[lane] += 0.0 if (low <= values[lane]) & (values[lane] <= high) else math.NAN
        return
    weight, floor = sums.weights[output], sums.floor
    if output < sums.log_count:
        for lane in range(lanes):
            size = math.fabs(values[lane])
            logs[lane] = floor if size < floor else size
        log_each(logs, lanes)
        values = logs
    for lane in range(lanes):
        totals[lane] += weight * values[lane]


def evaluate(
    table: Int32Table,
    register_count: cython.Py_ssize_t,
    constants: Doubles,
    inputs: DoubleTable,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    found: DoubleTableOut,
    summing: Any,
) -> None:
    """By the steps of a schedule, fill the columns from `start` to `stop` of `found` with the outputs.

    With `summing`, add them to their groups' rows instead.
    """
    groups: Int32s = np.ascontiguousarray(summing.groups, np.int32) if summing else None
    numbers: Doubles = np.append(summing.weights, summing.ranges) if summing else None
    sums = Sums(cython.NULL, cython.NULL, cython.NULL, 0, 0, 0.0)
    if summing and groups.shape[0]:
        count: cython.Py_ssize_t = len(summing.weights)
        weights = cython.address(numbers[0])
        sums = Sums(cython.address(groups[0]), weights, weights + count, summing.log_count, count, summing.floor)
    steps = cython.cast(cython.pointer[Step], cython.address(table[0, 0]))
    width: cython.Py_ssize_t = min(BATCH, stop - start, max(32, _CACHED // register_count // 8 * 8))
    scratch: DoublesOut = np.empty(register_count * width + 8)
    values = cython.address(scratch[0])
    values += 8 - cython.cast(cython.size_t, values) // 8 % 8  # at the start of a cache line
    with cython.nogil:
        while start < stop:
            lanes = min(width, stop - start)
            for i in range(table.shape[0]):
                row, target = steps[i].row, values + steps[i].target * width
                if row.code == OUTPUT and sums.groups:
                    _add(cython.address(sums), row.a, target, cython.address(found[sums.groups[row.a], start]), lanes)
                elif row.code == OUTPUT:
                    memcpy(cython.address(found[row.a, start]), target, 8 * lanes)
                elif row.code == Code.INPUT:
                    memcpy(target, cython.address(inputs[row.a, start]), 8 * lanes)
                elif row.code == Code.CONSTANT:
                    constant = constants[row.a]
                    for lane in range(lanes):
                        target[lane] = constant
                else:
                    a, b = values + row.a * width, values + row.b * width
                    operands = Operands(a, b, values + row.c * width, values + row.d * width, lanes)
                    operate(row.code, cython.address(operands), target)
            start += lanes
