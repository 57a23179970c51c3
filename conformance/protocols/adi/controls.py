"""The stimuli that the serial line cannot deliver. All but `spi_failure` name a `chip`."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, provocation

CAUSES = {
    name: provocation(name, action)
    for name, action in (
        ("cell_undervoltage", "Lower this cell below the declared under-voltage threshold."),
        ("cell_overvoltage", "Raise this cell above the declared over-voltage threshold."),
        ("gpio_undervoltage", "Lower this GPIO below the board's limit."),
        ("gpio_overvoltage", "Raise this GPIO above the board's limit."),
        ("analogue_supply_undervoltage", "Lower this chip's analogue supply below its limit."),
        ("analogue_supply_overvoltage", "Raise this chip's analogue supply above its limit."),
        ("digital_supply_undervoltage", "Lower this chip's digital supply below its limit."),
        ("digital_supply_overvoltage", "Raise this chip's digital supply above its limit."),
        ("stack_undervoltage", "Lower the sum of this chip's cells below its limit."),
        ("stack_overvoltage", "Raise the sum of this chip's cells above its limit."),
        ("die_undertemperature", "Cool this chip below its limit."),
        ("die_overtemperature", "Heat this chip above its limit."),
        ("open_wire", "Disconnect this cell's sense wire."),
        ("spi_failure", "Make the board's SPI transfers fail."),
        ("afe_failure", "Make this chip stop answering the board."),
    )
}
SPI_FAILURE = CAUSES["spi_failure"]
CONTROLS = (POWER_CYCLE, CLEAR_FAULTS, *CAUSES.values())
