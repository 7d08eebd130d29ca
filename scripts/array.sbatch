#!/usr/bin/env bash
# One shard for each task of an array. With `gpuped` on the PATH:
#
#   sbatch --array=0-15 scripts/array.sbatch parts 16 scenario=plan.yaml runs=100000
#   gpuped merge all.h5 parts/*.h5
#
# Add your --partition, and --gres=gpu:1 for a GPU. To repeat one task, submit it with --array=3:
# it goes on from its last finished batch.
#
#SBATCH --job-name=gpuped
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -euo pipefail

folder=$1 shards=$2
shift 2
mkdir -p "$folder"

# A minute before the time is up, go back into the queue.
# The last task's SLURM_JOB_ID is that of the whole array, so the task is named in full.
trap 'scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" && wait' USR1
gpuped run "$@" shard="$SLURM_ARRAY_TASK_ID" shards="$shards" output="$folder/$SLURM_ARRAY_TASK_ID.h5" &
wait $!
