"""`broadstreet power`: what these data could detect."""

from broadstreet.cli.builder import command_from
from broadstreet.workflow.power.study import power

command = command_from(power)
