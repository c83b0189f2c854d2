"""Should the train wait? After Brablec and Štarha."""

BASIS = "modelled, not validated"
"""Stands beside every gain: no record shows what a policy that was never run would have done."""
