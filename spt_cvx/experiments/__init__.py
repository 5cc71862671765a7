"""The paper's channel model, sweeps over it, and the paper's figures."""

from spt_cvx.experiments.channel import ChannelModel

__all__ = ["ChannelModel"]
