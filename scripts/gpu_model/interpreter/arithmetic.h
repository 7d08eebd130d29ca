// The instructions that touch only registers and predicates.
#pragma once
#include <cmath>
#include <cstring>

#include "machine.h"

// The `nth` word of an operand, without its modifier.
inline const Lanes& unmodified(Machine& m, Warp& w, const Operand& o, Lanes& spare, int nth = 0) {
    if (o.kind == REGISTER) return w.reg(o.value, nth);
    const u32 value = o.kind == CONSTANT ? m.constants[o.value / 4 + nth] : nth ? 0 : o.value;
    EACH_LANE(l) spare[l] = value;
    return spare;
}

inline const Lanes& value_of(Machine& m, Warp& w, const Operand& o, Lanes& spare) {
    const Lanes& plain = unmodified(m, w, o, spare);
    if (o.modifier == PLAIN) return plain;
    const u32 one = o.modifier == NEGATED;
    EACH_LANE(l) spare[l] = ~plain[l] + one;
    return spare;
}

// Bit by bit, the entry of `table` at 4a + 2b + c.
inline u32 look_up(u32 table, u32 a, u32 b, u32 c) {
    const auto entry = [=](int n) { return 0 - (table >> n & 1); };
    const auto choose = [](u32 bits, u32 yes, u32 no) { return (bits & yes) | (~bits & no); };
    const auto by_c = [=](int n) { return choose(c, entry(n + 1), entry(n)); };
    return choose(a, choose(b, by_c(6), by_c(4)), choose(b, by_c(2), by_c(0)));
}

inline float as_float(u32 bits) {
    float value;
    memcpy(&value, &bits, 4);
    return value;
}

inline u32 as_bits(float value) {
    u32 bits;
    memcpy(&bits, &value, 4);
    return bits;
}

// For the lanes in `taking_part`. A uniform register has its value in every lane.
inline void compute(Machine& m, Warp& w, const Instruction& i, u32 taking_part) {
    const u32 mask = i.has(UNIFORM) ? ALL_LANES : taking_part;
    Lanes spare[4], out, high;
    const Lanes& a = value_of(m, w, i.source[0], spare[0]);
    const Lanes& b = value_of(m, w, i.source[1], spare[1]);
    const Lanes& c = value_of(m, w, i.source[2], spare[2]);
    const u32 p = w.predicate(i.pred_in0), q = w.predicate(i.pred_in1);
    const bool is_signed = i.has(SIGNED);
    const u32 sign = is_signed ? 1u << 31 : 0;  // to flip it makes the order unsigned

    switch (i.op) {
        case MOV:
            out = a;
            break;
        case MOV64:
            out = a;
            w.set(i.dest, 1, unmodified(m, w, i.source[0], spare[3], 1), mask);
            break;
        case SEL:
            out = b;
            put(out, a, p);
            break;
        case PRMT:
            EACH_ACTIVE(l, mask) {
                out[l] = 0;
                for (int n = 0; n < 4; ++n) {
                    const u32 selector = b[l] >> 4 * n & 15;
                    const u8 byte = join(c[l], a[l]) >> 8 * (selector & 7);
                    out[l] |= u32(selector & 8 ? (byte & 128 ? 255 : 0) : byte) << 8 * n;
                }
            }
            break;
        case LDC:
            EACH_ACTIVE(l, mask) {
                const u32 at = a[l] + i.offset, unused = 32 - 8 * i.bytes;
                if (at >= m.config.constant_bytes) w.fail("a constant is out of bounds");
                const u32 top = m.constants[at / 4] >> at % 4 * 8 << unused;
                out[l] = is_signed ? i32(top) >> unused : top >> unused;
            }
            break;
        case S2R:
            EACH_LANE(l) {
                const u32 own = 1u << l, below = own - 1;
                const u32 specials[] = {
                    u32(w.index * 32 + l), u32(w.block->index), u32(l), own, below,
                    below | own,           ~(below | own),      ~below};
                out[l] = specials[i.mode];
            }
            break;
        case R2P:
            for (int n = 0; n < PT; ++n) {
                EACH_LANE(l) out[l] = a[l] >> (n + 8 * i.mode) & 1;
                if (b[0] >> n & 1) w.set_predicate(n, nonzero(out), mask);
            }
            break;
        case P2R:
            EACH_LANE(l) {
                u32 bits = 0;
                for (int n = 0; n < PT; ++n) bits |= (w.predicates[n] >> l & 1) << n;
                out[l] = (a[l] & ~(b[l] << 8 * i.mode)) | (bits & b[l]) << 8 * i.mode;
            }
            break;
        case R2UR:
            EACH_LANE(l) out[l] = a[__builtin_ctz(taking_part)];
            break;
        case B2R:
            EACH_LANE(l) out[l] = w.block->barrier_result;
            w.set_predicate(i.pred_out0, nonzero(out), mask);
            break;

        case IADD3: {
            if (i.pred_out0 == PT && i.pred_out1 == PT && !i.has(EXTENDED)) {
                EACH_LANE(l) out[l] = a[l] + b[l] + c[l];
                break;
            }
            // A negation is a complement plus one, which can carry.
            u64 sum[32];
            EACH_LANE(l) sum[l] = (p >> l & 1) + (q >> l & 1);
            for (const Operand& o : i.source) {
                const Lanes& term = unmodified(m, w, o, spare[3]);
                const u32 flip = o.modifier == PLAIN ? 0 : ~0u, one = o.modifier == NEGATED;
                EACH_LANE(l) sum[l] += u64(term[l] ^ flip) + one;
            }
            EACH_LANE(l) out[l] = sum[l], high[l] = sum[l] >> 32;
            w.set_predicate(i.pred_out0, nonzero(high), mask);
            EACH_LANE(l) high[l] >>= 1;
            w.set_predicate(i.pred_out1, nonzero(high), mask);
            break;
        }
        case IMAD:
            EACH_LANE(l) out[l] = a[l] * b[l] + c[l] + (p >> l & 1);
            break;
        case IMAD_WIDE: {
            const Operand& addend = i.source[2];
            const Lanes& low_word = unmodified(m, w, addend, spare[2]);
            const Lanes& high_word = unmodified(m, w, addend, spare[3], 1);
            const u64 flip = addend.modifier == PLAIN ? 0 : ~0ull, one = addend.modifier == NEGATED;
            Lanes carry;
            EACH_LANE(l) {
                const u64 product = is_signed ? i64(i32(a[l])) * i32(b[l]) : u64(a[l]) * b[l];
                const u64 sum =
                    product + (join(high_word[l], low_word[l]) ^ flip) + one + (p >> l & 1);
                out[l] = sum, high[l] = sum >> 32, carry[l] = sum < product;
            }
            w.set_predicate(i.pred_out0, nonzero(carry), mask);
            if (i.has(HIGH))
                out = high;
            else
                w.set(i.dest, 1, high, mask);
            break;
        }
        case LEA: {
            const Lanes& plain = unmodified(m, w, i.source[0], spare[3]);
            const u32 flip = i.source[0].modifier == PLAIN ? 0 : ~0u;
            const u32 one = i.source[0].modifier == NEGATED, down = i.has(HIGH) ? 32 : 0;
            const bool extend = i.has(SX32);
            EACH_LANE(l) {
                const u32 top = extend ? u32(i32(plain[l]) >> 31) : c[l];
                const u32 shifted = join(top, plain[l]) << i.mode >> down;
                const u64 sum = u64(shifted ^ flip) + one + b[l] + (p >> l & 1);
                out[l] = sum, high[l] = sum >> 32;
            }
            w.set_predicate(i.pred_out0, nonzero(high), mask);
            break;
        }
        case IMNMX:
            EACH_LANE(l) out[l] = ((a[l] ^ sign) < (b[l] ^ sign)) == (p >> l & 1) ? a[l] : b[l];
            break;
        case IABS:
            EACH_LANE(l) out[l] = i32(a[l]) < 0 ? -a[l] : a[l];
            break;
        case VABSDIFF:
            EACH_LANE(l)
            out[l] = ((a[l] ^ sign) < (b[l] ^ sign) ? b[l] - a[l] : a[l] - b[l]) + c[l];
            break;
        case IDP4A:
            out = c;
            for (int n = 0; n < 32; n += 8) {
                EACH_LANE(l)
                out[l] += is_signed ? int8_t(a[l] >> n) * int8_t(b[l] >> n)
                                    : u8(a[l] >> n) * u8(b[l] >> n);
            }
            break;
        case ISETP: {  // the bits of `variant` are less, equal and greater
            EACH_LANE(l) out[l] = (a[l] ^ sign) < (b[l] ^ sign), high[l] = a[l] == b[l];
            const u32 less = nonzero(out), equal = nonzero(high), greater = ~(less | equal);
            const u32 if_equal = i.has(EXTENDED) ? q : i.variant & 2 ? ALL_LANES : 0;
            const u32 holds =
                (i.variant & 1 ? less : 0) | (i.variant & 4 ? greater : 0) | (equal & if_equal);
            w.set_predicate(i.pred_out0, combine(i.mode, holds, p, false), mask);
            w.set_predicate(i.pred_out1, combine(i.mode, ~holds, p, false), mask);
            break;
        }

        case LOP3:
            EACH_LANE(l) out[l] = look_up(i.mode, a[l], b[l], c[l]);
            w.set_predicate(i.pred_out0, nonzero(out) | p, mask);
            break;
        case PLOP3: {
            const u32 r = w.predicate(i.pred_in2);
            w.set_predicate(i.pred_out0, look_up(i.mode, p, q, r), mask);
            w.set_predicate(i.pred_out1, look_up(i.variant, p, q, r), mask);
            break;
        }
        case SHF: {
            const u32 most = i.has(WIDE) ? 64 : 32, down = i.has(HIGH) ? 32 : 0;
            const bool wrap = i.has(WRAP), left = i.has(LEFT);
            EACH_LANE(l) {
                const u32 n = wrap ? b[l] & (most - 1) : std::min(b[l], most);
                const u64 pair = join(c[l], a[l]), kept = n > 63 ? 0 : pair;
                const u64 right = is_signed ? u64(i64(pair) >> std::min(n, 63u)) : kept >> (n & 63);
                out[l] = (left ? kept << (n & 63) : right) >> down;
            }
            break;
        }
        case POPC:
            EACH_LANE(l) out[l] = __builtin_popcount(a[l]);
            break;
        case FLO:
            EACH_LANE(l) out[l] = a[l] ? __builtin_clz(a[l]) ^ (i.has(SHIFT_AMOUNT) ? 0 : 31) : ~0u;
            break;
        case BREV:
            out = {};
            for (int n = 0; n < 32; ++n) EACH_LANE(l) out[l] |= (a[l] >> n & 1) << (31 - n);
            break;
        case SGXT:
            EACH_LANE(l) {
                const u32 unused = 32 - (i.has(WRAP) ? b[l] & 31 : std::min(b[l], 32u));
                const u32 top = u64(a[l]) << unused;
                out[l] = is_signed ? i64(i32(top)) >> unused : u64(top) >> unused;
            }
            break;
        case BMSK:
            EACH_LANE(l) out[l] = ((1ull << std::min(b[l], 32u)) - 1) << std::min(a[l], 32u);
            break;

        // Only as much floating point as integer division needs.
        case I2F: {  // rounds up
            const Lanes& top = unmodified(m, w, i.source[0], spare[3], 1);
            EACH_ACTIVE(l, mask) {
                long double exact = i.has(WIDE) ? join(top[l], a[l]) : a[l];
                if (is_signed) exact = i32(a[l]);
                const float nearest = exact;
                out[l] = as_bits(nearest < exact ? nextafterf(nearest, INFINITY) : nearest);
            }
            break;
        }
        case RCP:
            EACH_LANE(l) out[l] = as_bits(1 / as_float(a[l]));
            break;
        case F2I:  // truncates
            EACH_LANE(l) {
                const float value = as_float(a[l]), limit = i.has(WIDE) ? 0x1p64f : 0x1p32f;
                const u64 whole = !(value > 0) ? 0 : value >= limit ? ~0ull : u64(value);
                out[l] = whole, high[l] = whole >> 32;
            }
            if (i.has(WIDE)) w.set(i.dest, 1, high, mask);
            break;

        case VOTE: {
            const u32 ballot = p & taking_part;
            const bool holds = i.mode == AND ? ballot == taking_part : ballot != 0;
            EACH_LANE(l) out[l] = ballot;
            w.set_predicate(i.pred_out0, holds ? ALL_LANES : 0, mask);
            break;
        }
        case REDUX: {
            u32 total = a[__builtin_ctz(taking_part)];
            EACH_ACTIVE(l, taking_part & (taking_part - 1))
            total = combine(i.mode, total, a[l], is_signed);
            EACH_LANE(l) out[l] = total;
            break;
        }
        case SHFL:
            EACH_LANE(l) {
                const int n = b[l] & 31, segment = c[l] >> 8 & 31;
                const int limit = (l & segment) | (c[l] & 31 & ~segment);
                const int sources[] = {(l & segment) | (n & ~segment), l - n, l + n, l ^ n};
                const int from = sources[i.mode];
                high[l] = i.mode == UP ? from >= limit : from <= limit;
                out[l] = a[high[l] ? from : l];
            }
            w.set_predicate(i.pred_out0, nonzero(high), mask);
            break;
        case MATCH:
            out = {};
            EACH_ACTIVE(other, taking_part)
            EACH_LANE(l) out[l] |= u32(a[l] == a[other]) << other;
            break;

        default:
            w.fail("unknown opcode");
    }
    w.set(i.dest, 0, out, mask);
}
