// An array, with the ways to read and write Lanes of it. Each platform supplies the operations.
#pragma once
#include "platform/basics.cuh"
#ifdef GPUPED_ONE_THREAD
#include "platform/host_block.h"
#else
#include "platform/cuda_block.cuh"
#endif

template <class T>
struct View : Span<T> {
    // One entry for a u32, consecutive ones for a Lane, and a gather for Lanes.
    template <class Index>
    DEVICE decltype(auto) operator[](Index index) const {
        return entries_at(span(), index);
    }
    // Four entries from an index that is a multiple of four, in one load.
    DEVICE Row row(Lanes index) const { return rows<1>(index).of[0]; }
    template <u32 COUNT>
    DEVICE Several<Row, COUNT> rows(Lanes index) const {
        return load_rows<COUNT>(span(), index);
    }
    // The entries `offset` places on. Those not `wanted` may lie outside, and give any value.
    DEVICE Lanes shifted(Lane lane, i32 offset, Flags wanted) const {
        return load_shifted(span(), lane, offset, wanted);
    }
    // A hint that these entries are wanted soon.
    DEVICE void prefetch(Lanes index) const { fetch_ahead(span(), index); }
    // For a view that does not start at a multiple of LANES.
    DEVICE void put(Lane lane, Lanes values) const { store_unaligned(span(), lane, values); }
    DEVICE void scatter(Lanes index, Lanes values, Flags wanted) const {
        store_at(span(), index, values, wanted);
    }
    DEVICE Words2<Lanes> pair(Lanes index) const { return load_pair(span(), index); }
    // The entries at three indices that are nearly always consecutive. The first and the last may
    // be `ignored`, and then give any value.
    DEVICE Row trio(Lanes before, Lanes index, Lanes after, u32 ignored) const {
        return load_trio(span(), before, index, after, ignored);
    }

private:
    DEVICE Span<T> span() const { return {this->start, this->length}; }
};
