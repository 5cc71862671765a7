"""What a node can be.

Arguments come as one array whose first axis runs over them, in any of the three arithmetics. On the edge of its domain
a function takes its limit.
"""
