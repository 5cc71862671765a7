"""The paper's channel model, sweeps over it, and the paper's figures."""

from spt_cvx.experiments.channel import ChannelModel
from spt_cvx.experiments.reproduction import Reproduction, reproduce
from spt_cvx.experiments.statements import Statement
from spt_cvx.experiments.sweep_result import SweepResult
from spt_cvx.experiments.sweeps import sweep

Claim = Statement  # Its first name, which released programs use.

__all__ = ["ChannelModel", "Claim", "Reproduction", "Statement", "SweepResult", "reproduce", "sweep"]
