"""fouinfer's speed and memory, beside its peers. `make bench` runs it all."""
