"""The pages on which an engineer closes a half year, for a device, a site or a trial."""
