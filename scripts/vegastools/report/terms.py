# SPDX-License-Identifier: GPL-2.0-only
"""The words that a page must define, each before it is first used."""
import re

# What shows that a term is in use, the term, and the rest of its sentence
TERMS = (
    (r"\bmissed\b", "Missed", "marks a target, or a paper's figure, that was not met. A miss that "
     "is known has a band, and the row fails if it leaves that."),
    (r"\bfill\b", "Fill time", "is how long the window takes to cover 95% of the path, whose size "
     "is its rate times its round-trip time (RTT)."),
    (r"\bgoodput\b", "Goodput", "is the payload that was acknowledged each second, without "
     "headers or resends."),
    (r"\bcompletion\b", "Completion time", "runs from when a request was due until its last byte "
     "was read. One that the run's end cut short counts as at least as long as it had taken."),
    (r"\bslowdown\b", "Slowdown", "is a transfer's completion time over the least that the empty "
     "path allows."),
    (r"\bstalls?\b", "A stall", "is a time in which a player that had started had no video left."),
    (r"\bswitches\b", "Switches", "are changes of rate from one chunk of video to the next."),
    (r"\bframe delay\b", "Frame delay", "runs from when a frame was made until all of it was read, "
     "less the path's own delay. A frame is late if that is past its deadline."),
    (r"\bround time\b", "Round time", "runs until the last of an incast's senders is done."),
    (r"(?<!frame )\bdelay\b", "Delay", "is the sender's smoothed RTT above that of the empty "
     "path. 95th is the 95th percentile."),
    (r"\bshare\b", "Share", "is a flow's fraction of all that was delivered while it ran."),
    (r"\bresent\b", "Resent", "counts the packets that were sent again."),
    (r"capacity used", "Capacity used", "is the fraction of the link that carried packets."),
    (r"\bqueueing\b", "Queueing", "is the time that packets spent in the bottleneck's queue."),
    (r"\bjain", "Jain's index", "is 1 when flows share evenly, and 1/n when one of n takes all."),
    (r"\bBaseRTT\b", "BaseRTT", "is a flow's estimate of the RTT with empty queues."),
    (r"\bprobe\b", "The probe", "sends small UDP packets beside the flows. Its figures are their "
     "RTT above that of the empty path."),
    (r"\bslack\b", "Slack", "is a parameter of modern_vegas, 100 by default. More of it keeps a "
     "varying link busier, and its queue longer."),
    ("Δ", "Δ", "is a flow's estimate of how many of its packets wait in queues. It steers that "
     "to between α and β. The plot's scale fits the second half of the run."),
)


class Terms:
    """One page's, which remembers those that it has given."""

    def __init__(self) -> None:
        self.left = list(TERMS)

    def new_in(self, words: str) -> list[tuple[str, str]]:
        found = [entry for entry in self.left if re.search(entry[0], words, re.I)]
        self.left = [entry for entry in self.left if entry not in found]
        return [entry[1:] for entry in found]
