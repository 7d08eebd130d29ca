# For a CPU partition. Name yours with hydra.launcher.partition=NAME.
defaults:
  - submitit_slurm

name: gpuped
cpus_per_task: 2
mem_gb: 2
timeout_min: 60
# A task that times out is queued again this often, and goes on from its last finished batch.
max_num_timeout: 24
