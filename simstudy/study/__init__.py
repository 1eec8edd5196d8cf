"""Monte Carlo studies. Start reading at `pipeline.run_replica`.

What is asked for, from the inside out:

- `source`: all that decides a replica's sample.
- `experiment`: a source, with the methods and measures that are applied to it.
- `jobs`: experiments with their values of T and numbers of replicas.
- `design`: the keys in which the jobs and their methods differ.

What is done:

- `pipeline` computes one replica, and `record` and `batch` hold its results.
- `runner` spreads the replicas over workers, and `storage` keeps them in a folder.
- `aggregator` turns them into tables, beside the large-sample `theory`.
- `analysis` compares them along the keys, and `exploration` does so for intervals.
- `plan` finds how long to record.
"""
