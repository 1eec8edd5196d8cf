"""The generator `recorded`, which simulates spikes like those that `infer` analysed."""
