# What the kernels of decision diagrams share.

from libc.stdint cimport int32_t, uint32_t, uint64_t

cdef extern from "nodes.h" nogil:
    void prefetch "bayrel_prefetch"(const void* address)

cdef struct Node:
    int32_t level, low, high
    int32_t next  # in its bucket; in a Builder, the first node that was made over it

cdef inline uint32_t mixed(uint64_t a, uint64_t b, uint64_t c) noexcept nogil:
    return <uint32_t>(((a * 0x2545F4914F6CDD1DULL + b) * 0x9E3779B97F4A7C15ULL + c * 0x369DEA0F31A53F85ULL) >> 32)

cdef inline Node* nodes_of(const int32_t[:, ::1] table) noexcept nogil:
    return <Node*>&table[0, 0]

cdef inline int32_t low_of(const Node* nodes, int32_t edge, int32_t level) noexcept nogil:
    return nodes[edge >> 1].low ^ (edge & 1) if nodes[edge >> 1].level == level else edge

cdef inline int32_t high_of(const Node* nodes, int32_t edge, int32_t level) noexcept nogil:
    return nodes[edge >> 1].high ^ (edge & 1) if nodes[edge >> 1].level == level else edge
