"""Config → work units → threads → summaries; the run folder; Slurm."""
