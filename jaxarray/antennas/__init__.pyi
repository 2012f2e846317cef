from .deck import NecDeck as NecDeck
