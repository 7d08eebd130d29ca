// Baerwolff, Chen and Schwandt. The twin of gpuped/models/bresenham.py.
#include "random_order.cuh"

enum Resolution : u32 { STOP, SWERVE_RIGHT, SECOND_CIRCLE_RANDOM, SECOND_CIRCLE_ALIGNED,
                        SECOND_CIRCLE_FORWARD };
constexpr u32 NO_MOVE = 8;

struct Model {
    u32 resolution;
    u32 circle;              // the directions of the second circle
    Table<i32> aim;          // (route, cell + 1, 4): the way in cells to head, and its unit vector
    Table<i32> step_length;  // by direction
    Table<u32> gap;          // by cell, the steps for which it stays blocked; may be empty
    u32 crossing;            // and more for an exit
    Hot<u32> free_from;
    Hot<u32> word;
    RandomOrder order;
};

// Bresenham's line, a step at a time. A tie goes to the longer axis.
struct Line {
    i32 unit_x, unit_y;
    i32 longer, shorter, error, left;
    u32 straight, diagonal;

    DEVICE u32 next_step() {
        --left;
        error += 2 * shorter;
        const bool sideways = error > longer;
        error -= sideways ? 2 * longer : 0;
        return sideways ? diagonal : straight;
    }

    // How far a step leads along the line.
    DEVICE i32 advance(u32 direction) const {
        const auto has = [&](u32 directions) { return i32(directions >> direction & 1); };
        return unit_x * (has(0b10010001) - has(0b01100100)) + unit_y * (has(0b00110010) - has(0b11001000));
    }
};

DEVICE Line take_aim(const Run& run, const Model& model, u32 person) {
    const auto aim = run[model.aim];
    const u32 row = run.routed(person, run[run.world.position][person]) * 4;
    const i32 x = aim[row], y = aim[row + 1], across = greater(x, -x), up = greater(y, -y);
    const u32 straight = across >= up ? (x < 0 ? 2 : 0) : (y < 0 ? 3 : 1);
    const u32 diagonal = y >= 0 ? (x >= 0 ? 4 : 5) : (x < 0 ? 6 : 7);
    const i32 longer = greater(across, up);
    return {aim[row + 2], aim[row + 3], longer, lesser(across, up), 0, longer, straight, diagonal};
}

DEVICE void start(const Run& run, const Model& model) { clear(run, model.free_from); }

DEVICE bool may_enter(const Run& run, const Model& model, u32 cell) {
    return is_free(run, cell) && (!model.gap.length || run[model.free_from][cell] <= run.step);
}

DEVICE void block_cell(const Run& run, const Model& model, u32 cell, u32 longer) {
    if (model.gap.length) run[model.free_from][cell] = run.step + run[model.gap][cell] + longer;
}

// The paper's four ways to resolve a block, and one that never turns back.
DEVICE u32 step_aside(const Run& run, const Model& model, u32 person, const Line& line, u32 blocked) {
    const u32 cell = run[run.world.position][person];
    if (model.resolution == STOP) return NO_MOVE;
    if (model.resolution == SWERVE_RIGHT) {
        const u32 right = (blocked & 4) | (blocked + 3) % 4;
        return may_enter(run, model, run.neighbour(cell, right)) ? right : NO_MOVE;
    }
    constexpr i32 LEAST = -0x7FFFFFFF;
    i32 merit[8], best = LEAST + 1;
    UNROLL for (u32 direction = 0; direction < 8; ++direction) {
        const i32 alignment = line.advance(direction) * (direction < SIDES ? 256 : 181);
        const bool free = direction < model.circle &&
                          (model.resolution != SECOND_CIRCLE_FORWARD || alignment >= 0) &&
                          may_enter(run, model, run.neighbour(cell, direction));
        const i32 wanted = model.resolution == SECOND_CIRCLE_RANDOM ? 0 : alignment;
        merit[direction] = LEAST ^ ((LEAST ^ wanted) & -i32(free));
        best = greater(best, merit[direction]);
    }
    Weights<NO_MOVE + 1, u32> options{};
    UNROLL for (u32 direction = 0; direction < 8; ++direction) {
        options.of[direction] = merit[direction] == best;
    }
    return options.pick(run[model.word][person]);
}

DEVICE u32 walk(const Run& run, const Model& model, u32 person) {
    i32 credit = run[run.world.credit][person] - NO_CREDIT + run[run.world.pace][person];
    u32 moves = 0;
    Line line{};
    for (bool going = true; going;) {
        if (line.left == 0) line = take_aim(run, model, person);
        u32 direction = line.next_step();
        // The circle is Bresenham's: a cell is in reach if most of the step to it is.
        const i32 advance = line.advance(direction);
        if (2 * credit < advance) break;
        if (may_enter(run, model, run.neighbour(run[run.world.position][person], direction))) {
            credit -= advance;
        } else {
            going = false;
            direction = step_aside(run, model, person, line, direction);
            credit = lesser(direction == NO_MOVE ? credit : credit - run[model.step_length][direction], 0);
            if (direction == NO_MOVE) break;
        }
        ++moves;
        block_cell(run, model, run[run.world.position][person], 0);
        if (take_step(run, person, direction)) {
            block_cell(run, model, run[run.world.position][person], model.crossing);
            break;
        }
    }
    run[run.world.credit][person] = NO_CREDIT + credit;
    return moves;
}

DEVICE u32 step(const Run& run, const Model& model) {
    const auto takes_part = [&](Lane people) {
        run[model.word][people] = run.dice.draw(CHOICE, run[run.world.identity][people]).first;
        return run[run.world.delay][people] < run.step;
    };
    const u64 moves_before = run.progress().moves;
    move_in_turn(run, model.order, 0, takes_part, [&](u32 person) { return walk(run, model, person); });
    return run.inside + u32(run.progress().moves - moves_before);
}

#include "advance.cuh"
#include "probe.cuh"
