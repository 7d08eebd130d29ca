// One multiprocessor of sm_80: branches, barriers, and the choice of a warp in each cycle.
#include "arithmetic.h"
#include "memory.h"

namespace {

// The warp's next instruction may issue at `earliest`, or when its scoreboards are clear.
void make_ready(Machine& m, Warp& w, u64 earliest) {
    const Instruction& next = m.code[w.pc];
    EACH_ACTIVE(board, next.wait_boards) earliest = std::max(earliest, w.boards[board]);
    Scheduler& s = m.schedulers[w.scheduler];
    s.ready[w.slot] = earliest;
    s.next_pipe[w.slot] = next.pipe;
    s.idle_until = std::min(s.idle_until, earliest);
}

void charge_critical_path(Machine& m, const Warp& last) {
    for (const auto& [pc, cycles] : last.trail) m.tallies[pc].cycles += cycles;
}

void arrive_at_barrier(Machine& m, Warp& w) {
    Block& block = *w.block;
    const u32 pc = w.pc - 1;
    if (block.arrived && block.barrier_pc != pc)
        throw Fault{pc, "warps of a block wait at different barriers"};
    if (block.live_warps != int(block.warps.size()) || w.active != ALL_LANES)
        throw Fault{pc, "a barrier is reached after threads have exited"};
    const Instruction& barrier = m.code[block.barrier_pc = pc];
    block.votes += __builtin_popcount(w.predicate(barrier.pred_in0));
    if (++block.arrived < block.live_warps) return;

    charge_critical_path(m, w);
    ++m.tallies[pc].barriers;
    block.barrier_result = barrier.mode == AND ? block.votes == m.config.threads : block.votes;
    block.arrived = block.votes = 0;
    block.epoch = ++m.epochs;
    for (Warp* each : block.warps) {
        each->trail.clear();
        each->last_issue = m.now;
        make_ready(m, *each, m.now + m.config.barrier_latency + 2 * each->index);
    }
}

// The active threads have stopped, so take up others. False if none can go on now.
bool switch_threads(Machine& m, Warp& w) {
    auto& splits = w.splits;
    m.schedulers[w.scheduler].ready[w.slot] = NEVER;
    for (size_t n = splits.size(); n--;) {
        const int place = splits[n].waits_at;
        const u32 pc = splits[n].pc, members = splits[n].members;
        if (place == RUNNABLE) continue;
        const auto is_there = [=](const Split& split) {
            return split.waits_at == place && split.members == members;
        };
        u32 there = 0;
        bool apart = false;
        for (const Split& split : splits)
            if (is_there(split)) there |= split.mask, apart |= split.pc != pc;
        if (members & w.alive & ~there) continue;
        if (apart) throw Fault{pc - 1, "threads of a warp wait at different barriers"};
        splits.erase(std::remove_if(splits.begin(), splits.end(), is_there), splits.end());
        w.pc = pc, w.active = there;
        if (place == AT_BARRIER) arrive_at_barrier(m, w);
        return place != AT_BARRIER;
    }
    for (size_t n = splits.size(); n--;) {
        if (splits[n].waits_at != RUNNABLE) continue;
        w.pc = splits[n].pc, w.active = splits[n].mask;
        splits.erase(splits.begin() + n);
        return true;
    }
    if (w.alive) throw Fault{w.pc - 1, "threads of a warp wait for each other for ever"};
    if (w.block->arrived) throw Fault{w.block->barrier_pc, "a warp exits while others wait here"};
    if (!--w.block->live_warps) charge_critical_path(m, w);
    return false;
}

// The threads in `taken` go to `target`, and the others stay at `w.pc`.
void jump(Machine& m, Warp& w, u32 taken, u32 target) {
    if (taken == w.active) {
        w.pc = target;
    } else if (m.config.shuffle_seed && m.random() & 1) {
        w.splits.push_back({w.pc, w.active & ~taken, RUNNABLE});
        w.active = taken, w.pc = target;
    } else {
        w.splits.push_back({target, taken, RUNNABLE});
        w.active &= ~taken;
    }
}

// `w.pc` is already past the instruction. True if threads have jumped or stopped.
bool control(Machine& m, Warp& w, const Instruction& i, u32 mask) {
    const auto wait_at = [&](int place) {
        w.splits.push_back(
            {w.pc, w.active, place, place < AT_WARPSYNC ? w.convergence[place] : ALL_LANES});
        w.active = 0;
        return true;
    };
    const u32 absent = w.alive & ~w.active;
    switch (i.op) {
        case BRA:
            mask &= w.predicate(i.pred_in0);
            if (!mask || i.variant == (absent ? IF_CONVERGED : IF_DIVERGED)) return false;
            jump(m, w, mask, i.mode);
            return true;
        case RET: {
            const Lanes& targets = w.reg(i.source[0].value);
            const u32 target = targets[__builtin_ctz(mask)];
            EACH_ACTIVE(l, mask) {
                if (targets[l] != target) throw Fault{w.pc - 1, "a split return is not modelled"};
            }
            jump(m, w, mask, target / INSTRUCTION_BYTES);
            return true;
        }
        case BSSY:
            w.convergence[i.mode] = mask;
            return false;
        case BREAK:
            mask &= w.predicate(i.pred_in0);
            for (Split& split : w.splits) {
                if (split.waits_at == i.mode && split.members == w.convergence[i.mode])
                    split.members &= ~mask;
            }
            w.convergence[i.mode] &= ~mask;
            return false;
        case BSAVE: {
            Lanes members;
            EACH_ACTIVE(l, ALL_LANES) members[l] = w.convergence[i.mode];
            w.set(i.dest, 0, members, mask);
            w.convergence[i.mode] = 0;
            return false;
        }
        case BRESTORE:
            w.convergence[i.mode] = w.reg(i.source[0].value)[__builtin_ctz(mask)];
            return false;
        case BSYNC: {
            const bool others_wait = !w.splits.empty() && w.splits.back().waits_at == i.mode &&
                                     w.splits.back().members == w.convergence[i.mode];
            return (w.convergence[i.mode] & absent || others_wait) && wait_at(i.mode);
        }
        case WARPSYNC: {
            Lanes spare;
            const u32 members = value_of(m, w, i.source[0], spare)[__builtin_ctz(mask)];
            if (members & absent && members != ALL_LANES)
                throw Fault{w.pc - 1, "to wait for a part of a warp is not modelled"};
            return members & absent && wait_at(AT_WARPSYNC);
        }
        case BAR:
            if (mask != w.active)
                throw Fault{w.pc - 1, "only some threads of a warp reach a barrier"};
            return wait_at(AT_BARRIER);
        case EXIT:
            w.alive &= ~mask, w.active &= ~mask;
            return !w.active;
        default:
            throw Fault{w.pc - 1,
                        "a trap in thread " + std::to_string(w.index * 32 + __builtin_ctz(mask))};
    }
}

void issue(Machine& m, Warp& w) {
    const Instruction& i = m.code[w.pc];
    const u32 mask = w.active & w.predicate(i.guard);
    ++m.tallies[w.pc].issued;
    m.tallies[w.pc].lanes += __builtin_popcount(w.active);
    w.trail.emplace_back(w.pc, m.now - w.last_issue);
    w.last_issue = m.now;

    Timing timing{m.now + i.latency, m.now + 4};
    u64 next = m.now + std::max(1, i.stall);
    if (i.op >= LOAD && i.op <= ATOMIC) {
        timing = access_memory(m, w, i, mask);
        if (i.op != LOAD || i.space == GLOBAL) next = std::max<i64>(next, timing.sources_read - 64);
    } else if (mask && i.op < LOAD && i.op != NOP) {
        compute(m, w, i, mask);
    }
    const auto hold = [&](int board, u64 until) {
        if (board < SCOREBOARDS) w.boards[board] = std::max(w.boards[board], until);
    };
    hold(i.write_board, timing.done);
    hold(i.read_board, timing.sources_read);

    ++w.pc;
    if (mask && i.op >= BRA && control(m, w, i, mask)) next += m.config.branch_latency;
    if (w.active || switch_threads(m, w)) make_ready(m, w, next);
}

// Registers and shared memory start with rubbish, as on a GPU.
void start_block(Machine& m, Block& block, int index) {
    block.index = index;
    block.live_warps = block.warps.size();
    block.epoch = ++m.epochs;
    block.shared.resize(m.config.shared_bytes);
    for (u8& byte : block.shared) byte = m.random();
    if (m.config.check_races) block.shadows.assign((block.shared.size() >> m.shadow_shift) + 1, {});
    for (Warp* w : block.warps) {
        for (int r = 0; r < REGISTERS; ++r) std::fill_n(w->reg(r).x, 32, r == RZ ? 0 : m.random());
        std::fill_n(w->predicates, NOT, 0);
        std::fill_n(w->boards, SCOREBOARDS, 0);
        w->predicates[PT] = w->active = w->alive = ALL_LANES;
        w->local.resize(32 * m.config.local_bytes);
        w->pc = 0;
        w->trail.clear();
        w->last_issue = m.now;
        make_ready(m, *w, m.now + 1);
    }
}

// The same warp as last time if it can issue, or else the one that has waited longest, or null.
Warp* choose_warp(Scheduler& s, u64 now) {
    const auto can_issue_at = [&](int n) {
        return std::max(s.ready[n], s.pipe_free[s.next_pipe[n]]);
    };
    if (s.count && can_issue_at(s.last) <= now) return s.warps[s.last];
    int best = -1;
    s.idle_until = NEVER;
    for (int n = 0; n < s.count; ++n) {
        s.idle_until = std::min(s.idle_until, can_issue_at(n));
        if (can_issue_at(n) <= now && (best < 0 || s.ready[n] < s.ready[best])) best = n;
    }
    return best < 0 ? nullptr : s.warps[s.last = best];
}

// Returns the sum over the blocks of the cycle at which each ended.
u64 run(Machine& m) {
    const Config& c = m.config;
    const int warps_each = c.threads / 32;
    std::vector<Block> blocks(std::min(c.resident, c.blocks));
    std::vector<Warp> warps(blocks.size() * warps_each);
    for (size_t n = 0; n < warps.size(); ++n) {
        Warp& w = warps[n];
        w.index = n % warps_each;
        w.block = &blocks[n / warps_each];
        w.block->warps.push_back(&w);
        // The first warps of the blocks are the busiest, so they go to different schedulers.
        w.scheduler = (n + (warps_each % SCHEDULERS ? 0 : n / warps_each)) % SCHEDULERS;
        Scheduler& s = m.schedulers[w.scheduler];
        s.warps[w.slot = s.count++] = &w;
    }
    i64 started = 0, ended = 0, issued = 0;
    u64 sum_of_ends = 0;
    for (Block& block : blocks) start_block(m, block, started++);
    while (true) {
        for (Scheduler& s : m.schedulers) {
            Warp* const w = s.idle_until > m.now ? nullptr : choose_warp(s, m.now);
            if (!w) continue;
            if (++issued > c.most_instructions) w->fail("the launch seems never to end");
            s.pipe_free[m.code[w->pc].pipe] = m.now + m.code[w->pc].pipe_cycles;
            issue(m, *w);
            if (c.shuffle_seed && s.ready[w->slot] < NEVER && m.random() % 64 == 0)
                s.ready[w->slot] += m.random() % 2000;
            s.idle_until = *std::min_element(s.ready, s.ready + s.count);
            if (w->block->live_warps) continue;
            sum_of_ends += m.now;
            if (++ended == c.blocks) return sum_of_ends;
            if (started < c.blocks) start_block(m, *w->block, started++);
        }
        u64 next = NEVER;
        for (const Scheduler& s : m.schedulers) next = std::min(next, s.idle_until);
        if (next == NEVER) warps[0].fail("no warp can go on");
        m.now = std::max(m.now + 1, next);
    }
}

}  // namespace

using OnFault = void (*)(u32 pc, const char* message);
using OnRace = void (*)(u32 first_pc, u32 second_pc, bool across_blocks, u64 count);

// Writes to `cycles` those of the launch, and their sum over its blocks.
extern "C" void launch(const Config* config, const Instruction* code, int instructions,
                       const u32* constants, const Allocation* arrays, int array_count,
                       Tally* tallies, u64* cycles, OnFault on_fault, OnRace on_race) {
    Machine m{*config, code, constants, {arrays, arrays + array_count}, tallies};
    for (const Instruction* i = code; i < code + instructions; ++i)
        if (i->op == STORE && i->space != LOCAL)
            m.shadow_shift = std::min(m.shadow_shift, __builtin_ctz(i->bytes));
    if (config->check_races)
        for (int n = 0; n < array_count; ++n)
            m.shadows[n].resize((arrays[n].bytes >> m.shadow_shift) + 1);
    try {
        cycles[1] = run(m);
        cycles[0] = m.now;
    } catch (const Fault& fault) {
        on_fault(fault.pc, fault.message.c_str());
    }
    for (const auto& [site, count] : m.races) {
        const auto [first_pc, second_pc, across_blocks] = site;
        on_race(first_pc, second_pc, across_blocks, count);
    }
}
