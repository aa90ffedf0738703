"""The methods of earlier releases, in the points on which they differ from today's. Only `verify` uses them."""
