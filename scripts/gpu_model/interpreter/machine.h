// The state of one multiprocessor during one launch.
#pragma once
#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "lanes.h"

// Config, Allocation and Tally are mirrored in device.py.
struct Config {
    i64 blocks, threads, shared_bytes, resident, local_bytes, constant_bytes;
    i64 check_races, shuffle_seed, most_instructions;
    i64 l1_bytes, l2_bytes;
    i64 shared_latency, l1_latency, l2_latency, dram_latency, branch_latency, barrier_latency;
    i64 l2_sector_ticks, dram_sector_ticks;
};

struct Allocation {
    u64 address, bytes;
    u8* host;
    u64 stays_in_l2;
    u64 bytes_per_block;  // if not 0, a block may touch only its own part
};

// For each instruction. `cycles` are those of the warps that reached each barrier last.
struct Tally {
    u64 cycles, issued, lanes, barriers;
};

// Thrown to end the launch.
struct Fault {
    u32 pc;
    std::string message;
};

// The last accesses to a piece of memory. An epoch lasts from one barrier of a block to its next.
struct Shadow {
    u32 write_epoch, read_epoch, write_pc, read_pc;
    u16 writer, reader, writing_block;
    bool was_atomic;
};

// Threads of a warp that are set aside. `waits_at` is one of these, or a convergence barrier.
constexpr int RUNNABLE = -1, AT_WARPSYNC = 16, AT_BARRIER = 17;
struct Split {
    u32 pc, mask;
    int waits_at;
    u32 members = 0;  // whom it waits for. Its barrier register may be parked and reused meanwhile
};

struct Block;

struct Warp {
    Lanes registers[REGISTERS];
    u32 predicates[NOT], convergence[AT_WARPSYNC];
    u32 pc, active, alive;
    std::vector<Split> splits;
    std::vector<u8> local;
    u64 boards[SCOREBOARDS];  // when each is clear
    u64 last_issue;
    std::vector<std::pair<u32, u32>> trail;  // pc and cycles, since the last barrier
    int index, scheduler, slot;
    Block* block;

    u32 predicate(int p) const { return p & NOT ? ~predicates[p - NOT] : predicates[p]; }
    void set_predicate(int p, u32 value, u32 mask) {
        if (p != PT) predicates[p] = (predicates[p] & ~mask) | (value & mask);
    }
    Lanes& reg(int first, int nth = 0) { return registers[first == RZ ? RZ : first + nth]; }
    void set(int first, int nth, const Lanes& values, u32 mask) {
        if (first != RZ) put(registers[first + nth], values, mask);
    }
    [[noreturn]] void fail(std::string message) const { throw Fault{pc, message}; }
};

struct Block {
    int index, live_warps, arrived;
    u32 barrier_pc, epoch;
    u32 votes, barrier_result;  // of a barrier that reduces a predicate
    std::vector<u8> shared;
    std::vector<Shadow> shadows;
    std::vector<Warp*> warps;
};

// Set-associative, least recently used, with lines of four sectors of 32 bytes.
class Cache {
public:
    struct Line {
        u64 tag, used, ready;
        u8 valid, dirty;
    };

    explicit Cache(u64 bytes) : sets_(std::max<u64>(1, bytes / 128 / WAYS)), lines_(sets_ * WAYS) {}

    Line* find(u64 tag, bool allocate, int* evicted_sectors = nullptr) {
        Line* const set = &lines_[((tag * 0x9E3779B97F4A7C15ull >> 32) * sets_ >> 32) * WAYS];
        Line* oldest = set;
        for (Line* line = set; line < set + WAYS; ++line) {
            if (line->tag == tag) {
                line->used = ++uses_;
                return line;
            }
            if (line->used < oldest->used) oldest = line;
        }
        if (!allocate) return nullptr;
        if (evicted_sectors) *evicted_sectors = __builtin_popcount(oldest->dirty);
        *oldest = {tag, ++uses_, 0, 0, 0};
        return oldest;
    }

private:
    static constexpr int WAYS = 8;
    u64 sets_, uses_ = 0;
    std::vector<Line> lines_;
};

constexpr u64 NEVER = 1ull << 62;
constexpr int SCHEDULERS = 4, WARPS_EACH = 16;

struct Scheduler {
    Warp* warps[WARPS_EACH];
    u64 ready[WARPS_EACH];
    int next_pipe[WARPS_EACH];
    u64 pipe_free[PIPES];
    u64 idle_until;
    int count, last;
};

struct Machine {
    const Config config;
    const Instruction* const code;
    const u32* const constants;
    const std::vector<Allocation> allocations;
    Tally* const tallies;

    u64 now = 0, load_store_free = 0;  // in cycles
    u64 l2_free = 0, dram_free = 0;    // in ticks
    Cache l1{u64(config.l1_bytes)}, l2{u64(config.l2_bytes)};
    Scheduler schedulers[SCHEDULERS] = {};

    u32 epochs = 0;
    int shadow_shift = 2;  // a Shadow covers as many bytes as the kernel's smallest store
    std::vector<std::vector<Shadow>> shadows{allocations.size()};
    std::map<std::tuple<u32, u32, bool>, u64> races = {};  // by two pcs and "across blocks"

    u64 random_state = config.shuffle_seed * 0x9E3779B97F4A7C15ull + 1;
    u64 random() {
        random_state ^= random_state << 13;
        random_state ^= random_state >> 7;
        return random_state ^= random_state << 17;
    }
};

inline u64 combine(int how, u64 a, u64 b, bool is_signed) {
    const bool less = is_signed ? i32(a) < i32(b) : a < b;
    switch (how) {
        case ADD:
            return a + b;
        case MIN:
            return less ? a : b;
        case MAX:
            return less ? b : a;
        case AND:
            return a & b;
        case OR:
            return a | b;
        case XOR:
            return a ^ b;
        case COUNT:
            return a + 1;
        default:
            return b;
    }
}
