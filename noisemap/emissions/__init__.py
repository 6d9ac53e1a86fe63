"""From traffic and plant data to sound power. Equation numbers are those of the BUB (BAnz AT 28.12.2018 B7)."""
