name: slurm
jobs: 4               # kept in the queue; one that ends is replaced
cores: 8              # of each job, with a worker on each
memory: 16GB          # of each job
walltime: "01:00:00"
queue: null           # the partition; null is the cluster's default
account: null
interface: null       # the network by which nodes reach this machine, such as ib0
directives: []        # more for #SBATCH, such as ["--qos=short"]
prologue: []          # shell lines that run first in each job, such as ["module load gcc"]
