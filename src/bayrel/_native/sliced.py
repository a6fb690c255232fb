# bayrel: vectorised
"""Contract tables in pairs, for several slices of a network at once (Markov and Shi, "Simulating quantum computation
by contracting tensor networks", SIAM Journal on Computing 38, 2008). Nothing is subtracted."""

import cython
from cython.cimports.bayrel._native.arrays import DoubleTableOut, Int32Table
from cython.cimports.bayrel._native.sliced import INNER, LANES, Axis, Join, Product
from cython.cimports.libc.stdint import int32_t, int64_t

SLICES = LANES


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sum(x: Product, y: Product) -> Product:
    return Product(x.a + y.a, x.b + y.b, x.c + y.c, x.starts & y.starts)


@cython.final
@cython.cclass
class Contractor:
    """The rows of `entries` hold all the tables."""

    _joins: Int32Table
    _axes: Int32Table
    _products: Int32Table
    _entries: DoubleTableOut
    _inner: Product[INNER]
    _inner_count: int32_t

    def __init__(self, joins: Int32Table, axes: Int32Table, products: Int32Table, entries: DoubleTableOut) -> None:
        self._joins, self._axes, self._products, self._entries = joins, axes, products, entries

    def run(self, first: cython.Py_ssize_t, work: int64_t) -> int:
        """Do the joins from this one on, until they have taken so many products. Returns the next."""
        joins = cython.cast(cython.pointer[Join], cython.address(self._joins[0, 0]))
        with cython.nogil:
            while first < self._joins.shape[0] and work > 0:
                join = joins[first]
                work -= self._loop(self._unroll(join), join.stop, join.origin)
                first += 1
        return first

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _axis(self, index: int32_t) -> Axis:
        return Axis(self._axes[index, 0], self._axes[index, 1])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _product(self, index: int32_t) -> Product:
        return cython.cast(cython.pointer[Product], cython.address(self._products[index, 0]))[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _unroll(self, join: Join) -> int32_t:
        """List the products of the innermost axes. Returns the first axis that is left."""
        self._inner[0], count, index = Product(0, 0, 0, 1), 1, join.start
        while index < join.stop:
            axis = self._axis(index)
            if count * (axis.stop - axis.start) > INNER:
                break
            for k in range(axis.stop - axis.start - 1, -1, -1):
                for i in range(count):
                    self._inner[k * count + i] = _sum(self._inner[i], self._product(axis.start + k))
            count, index = count * (axis.stop - axis.start), index + 1
        self._inner_count = count
        return index

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _loop(self, start: int32_t, stop: int32_t, origin: Product) -> int64_t:
        """Over these axes and then the innermost. Returns the number of products."""
        work: int64_t = 0
        if start < stop:
            axis = self._axis(stop - 1)
            for k in range(axis.start, axis.stop):
                work += self._loop(start, stop - 1, _sum(origin, self._product(k)))
            return work
        lanes = cython.declare(cython.double[LANES])  # apart from the tables, so that the loops are vectorised
        entries = cython.address(self._entries[0, 0])
        for i in range(self._inner_count):
            product = _sum(origin, self._inner[i])
            a = entries + cython.cast(int64_t, product.a) * LANES
            b = entries + cython.cast(int64_t, product.b) * LANES
            c = entries + cython.cast(int64_t, product.c) * LANES
            for lane in range(LANES):
                lanes[lane] = a[lane] * b[lane]
            if product.starts:
                for lane in range(LANES):
                    c[lane] = lanes[lane]
            else:
                for lane in range(LANES):
                    c[lane] += lanes[lane]
        return self._inner_count
