"""From a run record to the terminal summary, the HTML report and its figures."""
