"""The Dutch railways' own messages: InfoPlus and the NS API."""
