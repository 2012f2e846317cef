from .deck import deck_text as deck_text
from .deck import read_deck as read_deck
from .deck import write_deck as write_deck
