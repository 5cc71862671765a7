"""How the judge's reply to one question is graded."""

import time
import traceback
from dataclasses import dataclass

# From best to worst. "reference off": the judge disagreed, and its point bore it out. "unsettled": no point did either.
GRADES = ("right", "reference off", "unsettled", "undecided", "crashed", "wrong")
FAULTS = ("crashed", "wrong")


@dataclass(frozen=True)
class Finding:
    question: str
    grade: str
    detail: str
    seconds: float  # The judge's CPU time.

    def __str__(self):
        return f"{self.question}: {self.grade}: {self.detail}"


def put(question, ask, grade):
    """Ask the judge, and grade its reply. `grade` returns the grade and a remark."""
    start = time.process_time()
    try:
        reply = ask()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})"
        return Finding(question, "crashed", detail, time.process_time() - start)
    seconds = time.process_time() - start
    word = getattr(reply, "outcome", None) or reply.status
    mark, remark = ("undecided", "") if word in ("inconclusive", "unknown") else grade(reply)
    return Finding(question, mark, f"{word}: {reply.message} {remark}".strip(), seconds)


def must_fail(verdict):
    return ("right" if verdict.outcome == "failed" else "wrong"), ""


def worst(findings):
    return max((finding.grade for finding in findings), key=GRADES.index)
