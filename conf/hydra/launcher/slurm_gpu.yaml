# For a GPU partition. Name yours with hydra.launcher.partition=NAME.
defaults:
  - submitit_slurm

name: gpuped
gres: gpu:1
cpus_per_task: 1
mem_gb: 2
timeout_min: 60
# A task that times out is queued again this often, and goes on from its last finished batch.
max_num_timeout: 24
