# For choosing settings. It shares no day with the reported data.
name: auckland_validation
_target_: stdglm.data.datasets.auckland
first: 2025
last: 2025
