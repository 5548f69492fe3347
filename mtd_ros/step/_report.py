"""What a completed frame reveals about the prior and the seeds."""

from mtd_ros.completer import Report
from mtd_ros.step.monitor import Monitor


def show_report(monitor: Monitor, report: Report, had_prior: bool) -> None:
    monitor.show("seeds", report.seed_count)
    monitor.show("seeds rejected", report.rejected_count)
    monitor.show("fit residual", float(report.fit_residual))
    monitor.show("trust in the prior", float(report.trust))
    if had_prior and not report.prior_used:
        monitor.warn(
            "prior",
            "the prior is unusable (flat, or not finite), so depth comes from the image and "
            "seeds alone; try precision fp32, or another model",
        )
