# Run the replicas in Slurm jobs. It needs the extra `slurm`.
name: slurm           # which backend this is
jobs: 4               # number of Slurm jobs kept in the queue; one that ends is replaced
cores: 8              # cores of each Slurm job, with a worker on each
memory: 16GB          # memory of each Slurm job
walltime: "01:00:00"  # time limit of each Slurm job
queue: null           # the partition; null is the cluster's default
account: null         # the account to charge; null is the cluster's default
interface: null       # the network by which nodes reach this machine, such as ib0
directives: []        # more options for #SBATCH, such as ["--qos=short"]
prologue: []          # shell lines that run first in each job, such as ["module load gcc"]
