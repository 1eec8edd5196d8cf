"""All that exists for real spikes: readers, artefacts, the selectors gl and ccg, and `infer`."""
