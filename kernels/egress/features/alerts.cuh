// Someone who has not set off does so when smoke or heat reaches them.
// The twin of gpuped/models/egress/features/alerts.py.
#pragma once
#include "common/biographies.cuh"
#include "egress/hooks.cuh"

struct Alerts : Feature {
    Table<u32> alert_step;  // by cell

    DEVICE void end_step(const Run& run, const Core&) const {
        FOR_EACH(person, run.inside) {
            u32& delay = run[run.world.delay][person];
            if (delay <= run.step || run[alert_step][run[run.world.position][person]] > run.step)
                continue;
            next_move(run)[person] -= (delay - run.step) * TICKS;
            delay = run.step;
            note_delay(run, person);
        }
    }
};
