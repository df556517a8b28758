# One Slurm job for each job of a sweep:
#   mrsim run -m hydra/launcher=slurm hydra.launcher.partition=NAME 'seed=range(20)'
# It needs `pip install 'mrsim[launchers]'`, and an output folder that every node sees.
defaults:
  - submitit_slurm

partition: null
cpus_per_task: 16
mem_gb: 4
gpus_per_node: null
timeout_min: 240
# A job that runs out of time is queued again this often, and goes on from its stored counts.
max_num_timeout: 42
array_parallelism: 64
