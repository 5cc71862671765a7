"""The checker. Every verdict rests on what it accepts, and it never searches. Trusted.

There are two kinds of evidence. A *witness* is a point that meets the constraints. A *refutation* shows that no point
meets them with an objective at or below some *level*: it starts with one box of all points within the variables'
bounds, and takes steps that shrink, close or split boxes until none is left. The search chooses the steps. Each is true
whatever it is given, so a search that errs, or lies, can leave boxes open but cannot close one wrongly.

    witness.py      a point                          refutation.py   the open boxes, and the steps
    unbounded.py    a curve of ever better points    propagation.py  step: pass intervals through the rows
    evidence.py     all that is known of one model   lagrangian.py   step: add up the rows, and bound the sum by a plane
                                                     estimators.py   the plane for one node
                                                     quadratic.py    step: show that the sum is a positive quadratic
"""
