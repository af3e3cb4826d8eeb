"""A simulated USIM, and the precedence rules of 3GPP mission critical configuration.

>>> import simfirst
>>> card = simfirst.Card({"mcptt-ue-config": {"Name": "Engine 7"}})
>>> simfirst.resolve(card).get("mcptt-ue-config", "Name")
'Engine 7'
"""

from ._card import Card, Response
from ._configuration import Configuration, Explanation, resolve
from ._native import __version__
from ._sim import Apdu, Sim
from .errors import CardError, Error, InputError, InputWarning, NoValueError, StoreError

__all__ = [
    "Apdu",
    "Card",
    "CardError",
    "Configuration",
    "Error",
    "Explanation",
    "InputError",
    "InputWarning",
    "NoValueError",
    "Response",
    "Sim",
    "StoreError",
    "__version__",
    "resolve",
]
