// Baerwolff, Chen and Schwandt. The twin of gpuped/models/bresenham/model.py.
#include "common/random_order.cuh"

enum Resolution : u32 {
    STOP,
    SWERVE_RIGHT,
    SECOND_CIRCLE_RANDOM,
    SECOND_CIRCLE_ALIGNED,
    SECOND_CIRCLE_FORWARD,
    SECOND_CIRCLE_WEIGHTED,
    CASCADE
};
constexpr u32 NO_MOVE = 8;

struct Model {
    Table<u32> resolution;   // by identity
    u32 circle;              // the directions of the second circle
    Table<i32> aim;          // (route, cell + 1, 4): the way in cells to head, and its unit vector
    Table<i32> step_length;  // by direction
    Table<u32> gap;          // by cell, the steps for which it stays blocked; may be empty
    u32 crossing;            // and more for an exit
    Hot<u32> free_from;
    Hot<u32> word;
    RandomOrder order;
};

template <class Word>
DEVICE Word magnitude(Word signed_word) {
    return lesser(signed_word, 0u - signed_word);
}

// Bresenham's line, a step at a time. A tie goes to the longer axis.
struct Line {
    i32 unit_x, unit_y;
    u32 longer, shorter, left;
    i32 error;
    u32 straight, diagonal;

    DEVICE u32 next_step() {
        --left;
        error += 2 * shorter;
        const bool sideways = error > i32(longer);
        error -= sideways ? 2 * longer : 0;
        return sideways ? diagonal : straight;
    }

    // How far a step leads along the line.
    DEVICE i32 advance(u32 direction) const {
        const auto has = [&](u32 directions) { return i32(directions >> direction & 1); };
        return unit_x * (has(0b10010001) - has(0b01100100)) +
               unit_y * (has(0b00110010) - has(0b11001000));
    }
};

// Does the same for one of the line's own steps, which is cheaper. It takes one person, or Lanes.
template <class Word, class IsDiagonal>
DEVICE Word own_advance(Word unit_x, Word unit_y, IsDiagonal is_diagonal) {
    const Word along = greater(magnitude(unit_x), magnitude(unit_y));
    return is_diagonal ? magnitude(unit_x) + magnitude(unit_y) : along;
}

DEVICE Line take_aim(const Run& run, const Model& model, u32 person, u32 cell) {
    const auto aim = skipping(run[model.aim], run.routed(person, cell) * 4);
    const i32 x = aim[0], y = aim[1];
    const u32 across = magnitude<u32>(x), up = magnitude<u32>(y), longer = greater(across, up);
    const u32 west = x < 0, south = y < 0;
    const u32 straight = across >= up ? 2 * west : 1 + 2 * south,
              diagonal = 4 + 2 * south + (west ^ south);
    return {aim[2], aim[3], longer, lesser(across, up), longer, 0, straight, diagonal};
}

// Adds a step's pace to the credit of those who are awake. Returns who can now afford a move:
// with short steps few can, and only they need a turn.
DEVICE Flags earn_credit(const Run& run, const Model& model, Lane people) {
    const Flags awake = (run[run.world.delay][people] < run.step) & run.is_inside(people);
    Lanes& credit = run[run.world.credit][people];
    credit = awake ? credit + run[run.world.pace][people] : credit;
    const Row aim = run[model.aim].row(run.routed(people, run[run.world.position][people]) * 4);
    const Lanes across = magnitude(aim.of[0]), up = magnitude(aim.of[1]);
    const Flags is_diagonal = 2 * lesser(across, up) > greater(across, up);
    return awake & (2 * credit >= 2 * NO_CREDIT + own_advance(aim.of[2], aim.of[3], is_diagonal));
}

DEVICE void start(const Run& run, const Model& model) { clear(run, model.free_from); }

DEVICE bool may_enter(const Run& run, const Model& model, const Floor& floor, u32 cell) {
    return floor.is_free(cell) & (!model.gap.length || run[model.free_from][cell] <= run.step);
}

DEVICE void block_cell(const Run& run, const Model& model, u32 cell, u32 longer) {
    if (model.gap.length) run[model.free_from][cell] = run.step + run[model.gap][cell] + longer;
}

// Resolves a block, in one of the paper's ways or one of ours.
DEVICE u32 step_aside(const Run& run, const Model& model, const Floor& floor, u32 person,
                      const Line& line, u32 blocked) {
    const auto around = skipping(floor.neighbours, floor.position[person] * 8);
    const u32 resolution = run[model.resolution][run[run.world.identity][person]];
    if (resolution == STOP) return NO_MOVE;
    if (resolution == SWERVE_RIGHT || resolution == CASCADE) {
        const u32 right = (blocked & 4) | (blocked + 3) % 4;
        if (may_enter(run, model, floor, around[right])) return right;
        if (resolution == SWERVE_RIGHT) return NO_MOVE;
    }
    constexpr i32 LEAST = -0x7FFFFFFF;
    i32 merit[8], best = LEAST + 1;
    UNROLL for (u32 direction = 0; direction < 8; ++direction) {
        const i32 alignment = line.advance(direction) * (direction < SIDES ? 256 : 181);
        const bool free = (direction < model.circle) &
                          ((resolution != SECOND_CIRCLE_FORWARD) | (alignment >= 0)) &
                          may_enter(run, model, floor, around[direction]);
        const i32 wanted = resolution == SECOND_CIRCLE_RANDOM ? 0 : alignment;
        merit[direction] = LEAST ^ ((LEAST ^ wanted) & -i32(free));
        best = greater(best, merit[direction]);
    }
    Weights<NO_MOVE + 1, u32> options{};
    UNROLL for (u32 direction = 0; direction < 8; ++direction) {
        options.of[direction] = merit[direction] == best;
    }
    if (resolution == SECOND_CIRCLE_WEIGHTED) {
        UNROLL for (u32 direction = 0; direction < 8; ++direction) {  // as 1 + the cosine
            options.of[direction] = merit[direction] == LEAST ? 0 : (merit[direction] >> 12) + 4098;
        }
    }
    return options.pick(run[model.word][person]);
}

DEVICE u32 walk(const Run& run, const Model& model, const Floor& floor, u32 person) {
    i32 credit = run[run.world.credit][person] - NO_CREDIT;
    u32 moves = 0;
    Line line{};
    for (bool going = true; going;) {
        const u32 cell = floor.position[person];
        if (line.left == 0) line = take_aim(run, model, person, cell);
        u32 direction = line.next_step();
        // The circle is Bresenham's: a cell is in reach if most of the step to it is.
        const i32 advance = own_advance<u32>(line.unit_x, line.unit_y, direction >= SIDES);
        if (2 * credit < advance) break;
        if (may_enter(run, model, floor, floor.beside(cell, direction))) {
            credit -= advance;
        } else {
            going = false;
            direction = step_aside(run, model, floor, person, line, direction);
            credit = lesser(
                direction == NO_MOVE ? credit : credit - run[model.step_length][direction], 0);
            if (direction == NO_MOVE) break;
        }
        ++moves;
        block_cell(run, model, cell, 0);
        if (floor.take_step(run, person, cell, direction)) {
            block_cell(run, model, floor.position[person], model.crossing);
            break;
        }
    }
    run[run.world.credit][person] = NO_CREDIT + credit;
    return moves;
}

DEVICE u32 step(const Run& run, const Model& model) {
    const auto takes_part = [&](Lane people) {
        run[model.word][people] = run.stream.draw(CHOICE, run[run.world.identity][people]).first;
        return earn_credit(run, model, people);
    };
    const u64 moves_before = run.progress().moves;
    move_in_turn(run, model.order, 0, takes_part,
                 [&](const Floor& floor, u32 person) { return walk(run, model, floor, person); });
    return run.inside + u32(run.progress().moves - moves_before);
}

#include "common/advance.cuh"
#include "common/probe.cuh"
