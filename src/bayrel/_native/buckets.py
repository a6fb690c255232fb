"""Write bucket elimination as contractions of two tables at a time.

See Dechter, "Bucket elimination: a unifying framework for reasoning", Artificial Intelligence 113 (1999). Each table
is read by one contraction, so its slopes too are one contraction. A new table's variables stand in the order in which
they will go, so what is summed changes slowest and the inner loops run over neighbouring entries.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Int32s, Int32sOut, Int64sOut
from cython.cimports.bayrel._native.buckets import Table
from cython.cimports.bayrel._native.contractions import MOST_AXES, Axis, Contraction, Places, by_left, by_right
from cython.cimports.bayrel._native.sorting import sort
from cython.cimports.libc.stdint import int32_t, int64_t

_PARTNERS = cython.declare(cython.Py_ssize_t, 8)  # how many of the next larger tables are tried with one


@cython.final
@cython.cclass
class _Schedule:
    """A variable is known by its turn. The kept one has the last."""

    sizes: Int64sOut
    buckets: Int64sOut  # the first table of each
    members: Int64sOut
    table_rows: Int64sOut
    tables: cython.pointer[Table]
    count: int64_t
    variables: Int32sOut
    variable_count: int64_t
    size: int64_t
    step_rows: Int64sOut
    step_count: int64_t
    axis_rows: Int64sOut
    axis_count: int64_t

    @cython.cfunc
    def add(self, variables: cython.pointer[int32_t], rank: int64_t) -> int64_t:
        if self.variable_count + rank > self.variables.shape[0]:
            self.variables = np.resize(self.variables, 2 * (self.variable_count + rank))
        size: int64_t = 1
        for i in range(rank):
            self.variables[self.variable_count + i] = variables[i]
            size *= self.sizes[variables[i]]
        self.tables[self.count] = Table(self.size, size, self.variable_count, rank, -1, -1, -1, -1)
        self.variable_count += rank
        self.size += size
        self.count += 1
        return self.count - 1

    @cython.cfunc
    def file(self, index: int64_t) -> cython.void:
        table, first = self.tables + index, self.buckets.shape[0] - 1
        for i in range(table.rank):
            first = min(first, self.variables[table.first_variable + i])
        table.following, self.buckets[first] = self.buckets[first], index

    @cython.cfunc
    def unite(self, left: int64_t, right: int64_t, found: cython.pointer[int32_t]) -> int64_t:
        """The variables of both, by their turns. Returns how many."""
        rank: int64_t = 0
        for side in range(2):
            table = self.tables + (right if side else left)
            for i in range(table.rank):
                variable, at = self.variables[table.first_variable + i], rank
                while at and found[at - 1] > variable:
                    at -= 1
                if not at or found[at - 1] != variable:
                    for j in range(rank, at, -1):
                        found[j] = found[j - 1]
                    found[at] = variable
                    rank += 1
        return rank

    @cython.cfunc
    def stride(self, index: int64_t, variable: int32_t) -> int64_t:
        table = self.tables + index
        stride: int64_t = 1
        for i in range(table.first_variable + table.rank - 1, table.first_variable - 1, -1):
            if self.variables[i] == variable:
                return stride
            stride *= self.sizes[self.variables[i]]
        return 0

    @cython.cfunc
    def product(self, left: int64_t, right: int64_t, sums_first: cython.bint) -> int64_t:
        variables = cython.declare(int32_t[MOST_AXES])
        rank = self.unite(left, right, variables)
        index = self.add(cython.address(variables[sums_first]), rank - sums_first)
        table = self.tables + index
        table.left, table.right = left, right
        table.slopes = max(self.tables[left].slopes, self.tables[right].slopes)
        self.write(index, -1)
        return index

    @cython.cfunc
    def write(self, index: int64_t, factor: int64_t) -> cython.void:
        """The contraction that fills a table, or else the one for the slopes of one of its factors."""
        table = self.tables[index]
        variables = cython.declare(int32_t[MOST_AXES])
        rank = self.unite(table.left, table.right, variables)
        if 4 * (self.axis_count + rank + 1) > self.axis_rows.shape[0]:
            self.axis_rows = np.resize(self.axis_rows, 8 * (self.axis_count + rank + 1))
        axes = cython.cast(cython.pointer[Axis], cython.address(self.axis_rows[0])) + self.axis_count
        step = cython.cast(cython.pointer[Contraction], cython.address(self.step_rows[0])) + self.step_count
        start = Places(table.start, self.tables[table.left].start, self.tables[table.right].start)
        step[0] = Contraction(start, self.axis_count, 0, table.size, 1)
        if factor >= 0:
            partner = start.right if factor == table.left else start.left
            step.start, step.results = Places(self.size, table.slopes, partner), self.tables[factor].size
            self.tables[factor].slopes = self.size
            self.size += step.results
        axes[0] = Axis(1, Places(0, 0, 0))
        for i in range(rank):
            variable, size = variables[i], self.sizes[variables[i]]
            stride = Places(
                self.stride(index, variable), self.stride(table.left, variable), self.stride(table.right, variable)
            )
            if factor >= 0:
                stride = by_left(stride) if factor == table.left else by_right(stride)
            step.work *= size
            if step.rank and _continues(axes[step.rank - 1].stride, size, stride):
                step.rank -= 1
                size *= axes[step.rank].size
            axes[step.rank] = Axis(size, stride)
            step.rank += 1
        step.rank = max(step.rank, 1)
        self.axis_count += step.rank
        self.step_count += 1

    @cython.cfunc
    def empty(self, turn: int64_t, sums_first: cython.bint) -> int64_t:
        """Contract a bucket. Its smallest table goes into the one that it enlarges least, and so on."""
        members, index = cython.address(self.members[0]), self.buckets[turn]
        count: int64_t = 0
        while index >= 0:
            members[count] = (min(self.tables[index].size, 0x7FFFFFFF) << 32) | index
            count, index = count + 1, self.tables[index].following
        sort(members, count)
        for i in range(count):
            members[i] &= 0x7FFFFFFF
        variables = cython.declare(int32_t[MOST_AXES])
        for i in range(count - 2):
            best, least = i, cython.cast(int64_t, -1)
            for j in range(i + 1, min(count, i + 1 + _PARTNERS)):
                size: int64_t = 1
                for k in range(self.unite(members[i], members[j], variables)):
                    size *= self.sizes[variables[k]]
                if least < 0 or size < least:
                    best, least = j, size
            members[best] = self.product(members[i], members[best], False)
        return self.product(members[count - 2] if count > 1 else 0, members[count - 1] if count else 0, sums_first)


@cython.cfunc
@cython.inline
def _continues(outer: Places, size: int64_t, inner: Places) -> cython.bint:
    """Whether two axes can be walked as one."""
    return outer.result == size * inner.result and outer.left == size * inner.left and outer.right == size * inner.right


def schedule(
    sizes: Int32s, starts: Int32s, scopes: Int32s, factors: Int32s, order: Int32s, kept: int32_t, asked: Int32s
) -> tuple[np.ndarray, np.ndarray, int, np.ndarray]:
    """The contractions, their axes, the entries of all tables, and where the results start.

    The tables begin with a one, then the factors, then ones over each `asked` variable. The first result is the
    table over the `kept` variable, or over none if that is -1. The others are its slopes by those tables of ones.
    """
    last = order.shape[0]
    most_tables = 2 * (factors.shape[0] + asked.shape[0]) + last + 3
    turns: Int32sOut = np.full(sizes.shape[0], last, np.int32)
    plan: _Schedule = _Schedule()
    plan.sizes, plan.buckets = np.empty(last + 1, np.int64), np.full(last + 1, -1, np.int64)
    plan.members, plan.variables = np.empty(most_tables, np.int64), np.empty(4 * most_tables, np.int32)
    plan.table_rows = np.empty(most_tables * cython.sizeof(Table) // 8, np.int64)
    plan.tables = cython.cast(cython.pointer[Table], cython.address(plan.table_rows[0]))
    step_width = cython.cast(cython.Py_ssize_t, cython.sizeof(Contraction) // 8)
    plan.step_rows = np.empty(3 * most_tables * step_width, np.int64)
    plan.axis_rows = np.empty(16 * most_tables, np.int64)
    for i in range(last):
        turns[order[i]], plan.sizes[i] = i, sizes[order[i]]
    plan.sizes[last] = sizes[kept] if kept >= 0 else 1
    variables = cython.declare(int32_t[MOST_AXES])
    plan.add(variables, 0)
    for i in range(factors.shape[0]):
        start, stop = starts[factors[i]], starts[factors[i] + 1]
        for j in range(start, stop):
            variables[j - start] = turns[scopes[j]]
        plan.file(plan.add(variables, stop - start))
    first_asked = plan.count
    for i in range(asked.shape[0]):
        plan.file(plan.add(cython.address(turns[asked[i]]), sizes[asked[i]] > 1))
        plan.tables[first_asked + i].slopes = 0  # which is right for the last table, and marks the others
    for turn in range(last):
        plan.file(plan.empty(turn, True))
    total = plan.empty(last, False)
    for index in range(total, first_asked + asked.shape[0] - 1, -1):
        for side in range(2):
            factor = plan.tables[index].right if side else plan.tables[index].left
            if plan.tables[factor].slopes >= 0:
                plan.write(index, factor)
    results = [plan.tables[total].start] + [plan.tables[first_asked + i].slopes for i in range(asked.shape[0])]
    return (
        np.array(plan.step_rows[: plan.step_count * step_width]).reshape(-1, step_width),
        np.array(plan.axis_rows[: 4 * plan.axis_count]).reshape(-1, 4),
        plan.size,
        np.array(results, np.int64),
    )
