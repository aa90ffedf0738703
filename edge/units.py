"""Units of measure. Their conversions are part of the calibration model, and the whole application uses them."""

from calibration.units import STATE, TOTALS, UNITS, Unit, convert, convertible, exact, quantity, symbol

__all__ = ["STATE", "TOTALS", "UNITS", "Unit", "convert", "convertible", "exact", "quantity", "symbol"]
