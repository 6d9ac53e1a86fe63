"""The German BUB of 2018 (BAnz AT 28.12.2018 B7), which is CNOSSOS-EU but for what stands here."""

from dataclasses import replace

from noisemap.methods import cnossos_eu
from noisemap.methods.description import Code, TrafficRules

METHOD = replace(
    cnossos_eu.METHOD,
    name="bub",
    number=0,
    label="BUB",
    title="BUB (2018)",
    conformity={
        "en": "No German test figures were available. But for three rules, propagation is the same code as that of "
        "CNOSSOS-EU, which meets all 28 test cases of ISO/TR 17534-4:2020. The German emission tables "
        "(BUB-D) are not included; without them this is no BUB result in the legal sense.",
        "de": "Deutsche Testaufgaben lagen nicht vor. Bis auf drei Regeln rechnet die Ausbreitung wie CNOSSOS-EU, "
        "das alle 28 Testaufgaben von ISO/TR 17534-4:2020 erfüllt. Die deutschen Emissionstabellen (BUB-D) "
        "sind nicht enthalten; ohne sie ist dies kein BUB-Ergebnis im Rechtssinn.",
    },
    set_up=Code("noisemap.methods.cnossos_eu.kernel:set_up_german"),
    traffic=TrafficRules(
        text="the BUB",
        own_tables="the German BUB-D",
        studded_tyres=False,
        rail_joints=False,
        trams_on_ballast=True,
        symmetric_rail_directivity=True,
    ),
    settings=cnossos_eu.SETTINGS,
    choices=cnossos_eu.LATERAL_CHOICES,  # eq. 3.14 leaves none for railways
    whole_decibels=True,
    corrected=(),
    suites=(),
)
