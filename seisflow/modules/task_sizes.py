"""Values for `task_megabytes`. A stage takes the largest among its steps."""

# For a step that costs little more than a pass through memory, so that its traces stay in the processor's cache.
LIGHT_MEGABYTES = 8
