defaults:
  - model: floor_field
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
  - override hydra/sweeper: gpuped
  - _self_

scenario: office
runs: 1000
seed: 0
backend: auto
threads: null
devices: null
batch_size: null
samples: null
limit: null
precision: null
statistic: mean
record: null
points: null
shard: 0
shards: 1
tasks: null
output: null
overwrite: false

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  help:
    template: |
      usage: gpuped run [-m] [KEY=VALUE ...]

        scenario=NAME|PATH  a scenario or plan file, or a bundled name
        scenario.KEY=VALUE  any value inside it, as in scenario.groups.staff.count=80
        model=NAME          see below
        model.KEY=VALUE     a parameter, as in model.k_s=3
        model._target_=M.C  your own class C, from the module M
        record=people       also keep data on each person
        runs, seed          run i depends only on the scenario, the model, the seed and i
        backend             auto, cuda, cpu or numpy
        threads             default: the cores that this process was given
        devices             default: all GPUs in sight
        batch_size          default: from the free memory and the speed
        precision           stop when the interval of statistic (mean or p95) is this tight
        shard, shards       do one slice of the runs, for gpuped merge
        -m KEY=A,B,C        sweep: each combination is a point of one file
        +scan.KEY=[A,B,C]   the same, and quicker to start
        points=FILE.csv     a point for each row, with a column for each key
        +vary.KEY=DIST      an uncertain input, as in {uniform:[50,150]} or [A,B]; samples draws
        +find.KEY=[LO,HI]   the value that just keeps statistic (or exposure) within limit
        tasks               with -m hydra/launcher=slurm_cpu or slurm_gpu: the array's size
        output              default: results.h5 in a new folder under outputs/
        overwrite           true lets the output replace other work

      $APP_CONFIG_GROUPS
      The configuration now:

      $CONFIG
      For Hydra's own options, see gpuped run --hydra-help.
