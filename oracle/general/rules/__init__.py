"""Signs, curvature, and ways to rewrite a model so that its shape shows. Trusted.

``perspectives`` keeps the model's values. Every other rewriting is a *relaxation*: it loses no point of the system that
it is given, so if its result is empty then so is that system.
"""
