"""Reads a CVXPY problem, and evaluates it with enclosures. Trusted.

An *entry* is the number 1, a real variable, or a *node*: a function of earlier entries. A *form* is a linear
combination of entries. A *row* is a form with limits, and a *program* is a list of rows, the first of which is the
objective. An *enclosure* is an interval or a ball that is sure to hold the true value.
"""
