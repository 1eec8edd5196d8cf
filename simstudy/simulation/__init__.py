"""The simulator: a network is drawn, its spikes are generated, and some of them are observed."""
