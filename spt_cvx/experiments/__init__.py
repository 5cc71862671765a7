"""The paper's channel model, sweeps over it, and the paper's figures."""

from spt_cvx.experiments.channel import ChannelModel
from spt_cvx.experiments.claims import Claim
from spt_cvx.experiments.reproduction import Reproduction, reproduce
from spt_cvx.experiments.sweep_result import SweepResult
from spt_cvx.experiments.sweeps import sweep

__all__ = ["ChannelModel", "Claim", "Reproduction", "SweepResult", "reproduce", "sweep"]
