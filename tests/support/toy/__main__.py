"""The command line of a voltick whose registry has one more line."""

from support.toy import TOY
from voltick.analysis.registry import ANALYSES
from voltick_flows.cli import main

ANALYSES.append(TOY)
main()
