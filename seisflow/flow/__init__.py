"""From YAML to a validated flow, with line numbers."""
