"""Queues at a junction of a trunk and two branches, after Schmitz, Weik, Zieger, Nießen and Schmeink."""
