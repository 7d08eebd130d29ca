_target_: hydra_plugins.gpuped_sweeper.HandOver
params: null
